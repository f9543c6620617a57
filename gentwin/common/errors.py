"""Errors that a user can act on. Any other exception is a fault of gentwin's."""


class GentwinError(Exception):
    """A problem whose message names the file, the cause and the remedy."""


class InputError(GentwinError, ValueError):
    """A log, plan, history, parameter or stored file cannot be used as it is."""


class NotEnoughDataError(GentwinError):
    """The logs are sound but too short, or hold too few events. The message says what is needed."""


class WarmingUpError(GentwinError):
    """A live stream does not yet hold enough unbroken samples to forecast from."""


def describe_os_error(error: OSError) -> str:
    place = f"{error.filename}: " if error.filename else ""
    cause = error.strerror or str(error)
    return (
        f"{place}{cause}. Check the path, its permissions and the free disk space, and try again."
    )
