"""Forecast a generator's voltage and frequency before the load is switched."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gentwin.common.errors import GentwinError, InputError, WarmingUpError
from gentwin.common.version import VERSION

if TYPE_CHECKING:
    from gentwin.advice.forecasting.forecasts import Forecast
    from gentwin.advice.screening.headroom import Headroom
    from gentwin.advice.screening.results import Screening
    from gentwin.advice.screening.staging import Staging
    from gentwin.advice.sequencing.sequence import Sequencing
    from gentwin.live import Live
    from gentwin.load_tests.assessing.assessment import Assessment, assess
    from gentwin.twin import Twin, load

__version__ = VERSION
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
    "Assessment": "load_tests.assessing.assessment",
    "Forecast": "advice.forecasting.forecasts",
    "Headroom": "advice.screening.headroom",
    "Live": "live",
    "Screening": "advice.screening.results",
    "Sequencing": "advice.sequencing.sequence",
    "Staging": "advice.screening.staging",
    "Twin": "twin",
    "assess": "load_tests.assessing.assessment",
    "load": "twin",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'gentwin' has no attribute {name!r}")
    return getattr(import_module(f"gentwin.{_LAZY[name]}"), name)
