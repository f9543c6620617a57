"""Forecast a generator's voltage and frequency before the load is switched."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gentwin.errors import GentwinError, InputError, WarmingUpError

if TYPE_CHECKING:
    from gentwin.assessing.assessment import assess
    from gentwin.assessing.results import Assessment
    from gentwin.forecasting.forecasts import Forecast
    from gentwin.live import Live
    from gentwin.screening.headroom import Headroom
    from gentwin.screening.results import Screening
    from gentwin.screening.staging import Staging
    from gentwin.sequencing.sequence import Sequencing
    from gentwin.twin import Twin, load

__version__ = "0.1.0"
__all__ = [
    "Assessment",
    "Forecast",
    "GentwinError",
    "Headroom",
    "InputError",
    "Live",
    "Screening",
    "Sequencing",
    "Staging",
    "Twin",
    "WarmingUpError",
    "assess",
    "load",
]

# Imported on first use, so that `gentwin --help` does not wait for numpy and pandas.
_LAZY = {
    "Assessment": "assessing.results",
    "Forecast": "forecasting.forecasts",
    "Headroom": "screening.headroom",
    "Live": "live",
    "Screening": "screening.results",
    "Sequencing": "sequencing.sequence",
    "Staging": "screening.staging",
    "Twin": "twin",
    "assess": "assessing.assessment",
    "load": "twin",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'gentwin' has no attribute {name!r}")
    return getattr(import_module(f"gentwin.{_LAZY[name]}"), name)
