"""Forecast a generator's voltage and frequency before the load is switched."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gentwin.errors import GentwinError, InputError

if TYPE_CHECKING:
    from gentwin.forecasts import Forecast
    from gentwin.twin import Twin, load

__version__ = "0.1.0"
__all__ = ["Forecast", "GentwinError", "InputError", "Twin", "load"]

# Imported on first use, so that `gentwin --help` does not wait for numpy and pandas.
_LAZY = {"Forecast": "gentwin.forecasts", "Twin": "gentwin.twin", "load": "gentwin.twin"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'gentwin' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)
