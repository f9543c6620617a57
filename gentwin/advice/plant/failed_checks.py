"""Why a line-up gets no verdict for now, in an operator's words."""

import math
import shlex
from collections.abc import Sequence

from gentwin.params.plant import PlantParams
from gentwin.workspace.plant_checks import LIKE_SHARE, PlantCheck, standing_failure


def failed_check(
    checks: Sequence[PlantCheck] | str, params: PlantParams, online: Sequence[str]
) -> str | None:
    """`checks` may be what is wrong with their file, which rules out every line-up."""
    if isinstance(checks, str):
        return checks
    if not (failed := standing_failure(checks, params, online)):
        return None
    renamed = "" if set(failed.online) == set(online) else ", which may be these sets renamed,"
    return (
        f"The line-up {' + '.join(failed.online)}{renamed} failed its check of {failed.at[:10]} on "
        f"{', '.join(failed.logs)}. {' '.join(failed.reasons)} {remedy(failed, online)}"
    )


def remedy(failed: PlantCheck, online: Sequence[str]) -> str:
    least_kva = math.ceil(LIKE_SHARE * failed.largest_step_kva)
    return (
        "If a set has changed, put it right, or test it alone and refresh it. This line-up gets no "
        f"green until `gentwin check LOG --online {shlex.quote(','.join(online))}` passes on a log "
        f"of these sets with a step of {least_kva} kVA or more."
    )
