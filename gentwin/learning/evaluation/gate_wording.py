"""What each gate is called, and how its figures are written, for people."""

import math
from collections.abc import Callable

from gentwin.common.wording import channel_amount, channel_noun, figure, percent
from gentwin.learning.bands.groups import GROUP_TITLES

_HELD = "The share of readings inside the forecast band"
_FLAT = "the error of a flat forecast"

# By the part of a gate's name before its brackets. What is in them fills the title's gap.
_GATES = {
    "response_lag": ("The delay from the logged load change to the set's response", "s"),
    "response_lead": ("The time by which the set responds before the logged load change", "s"),
    "joint_coverage": (_HELD, "share"),
    "event_type_coverage": (f"{_HELD} after steps of the kind “{{}}”", "share"),
    "transient_coverage": (f"{_HELD} {{}}", "share"),
    "extremes_coverage": ("The share of steps whose dip and rise kept within the bounds", "share"),
    "event_rmse_ratio": (f"The error in {{}} after steps, against {_FLAT},", "share"),
    "width_ratio": (f"The width of the {{}} band, against {_FLAT},", "share"),
    "swing_error": ("The error in {} after the larger steps, against its own swing,", "share"),
    "event_rmse": ("The error in {} after steps", "own"),
    "mean_width": ("The mean width of the {} band", "own"),
    "against_champion": ("The error in {} after steps, against that of the twin in use,", "share"),
    "against_best_earlier": (
        "The error in {} after steps, against that of the best earlier version,",
        "share",
    ),
    "wrong_passes": ("The number of logged steps that broke a limit yet would be passed", "count"),
    "test_events": ("The number of steps that it was scored on", "count"),
}


def gate_subject(name: str) -> str:
    """A sentence's beginning, to be followed by "is"."""
    kind, part = _split(name)
    words = GROUP_TITLES[part] if kind == "transient_coverage" else channel_noun(part)
    return _GATES[kind][0].format(words)


def gate_title(name: str) -> str:
    """For a table's row."""
    subject = gate_subject(name).removeprefix("The ").rstrip(",")
    return subject[0].upper() + subject[1:]


def gate_figure(name: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "not measured"
    kind, part = _split(name)
    forms: dict[str, Callable[[float], str]] = {
        "share": percent,
        "s": lambda time_s: f"{figure(round(time_s, 3))} s",
        "own": lambda amount: channel_amount(amount, part),
        "count": figure,
    }
    return forms[_GATES[kind][1]](value)


def _split(name: str) -> tuple[str, str]:
    kind, _, rest = name.partition("[")
    return kind, rest[:-1]
