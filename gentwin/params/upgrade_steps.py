"""What each format of params.yaml changed, as data. A new format adds one step to STEPS."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

LEAVE = object()  # the key stays as it is, or absent


@dataclass(frozen=True)
class Old:
    """A file of the format before the step. It has not been validated."""

    content: Any
    defaults: Mapping[str, Any]

    def stated(self, key: str, otherwise: Any) -> Any:
        value = self.content
        for part in key.split("."):
            if not isinstance(value, dict) or part not in value:
                return otherwise
            value = value[part]
        return value

    def value(self, key: str) -> Any:
        return self.stated(key, self.defaults[key])

    def anticipates(self, key: str) -> bool:
        """Whether the user has already set a key that only the next format has."""
        return key not in self.defaults and self.stated(key, LEAVE) is not LEAVE

    def changed(self, key: str) -> bool:
        return bool(self.value(key) != self.defaults[key])


Rules = Mapping[str, Callable[[Old], Any]]


@dataclass(frozen=True)
class Step:
    old_defaults: Mapping[str, Any]  # of each old key that the step reads or sets
    upgrade: Rules  # for a workspace, which takes up what is new
    rebuild: Rules  # on top of those for an audit, which must compute as the old release did
    advice: Callable[[Old], str]


_EDGES = "bands.phase_edges_s"
_POOL_DEFAULTS = {
    "bands.min_events": 10,
    "bands.min_samples": 120,
    "bands.min_magnitude_samples": 250,
}


def _chose_pools(old: Old) -> bool:
    return any(map(old.changed, _POOL_DEFAULTS))


def _with_pools(value: Any) -> Callable[[Old], Any]:
    return lambda old: value if _chose_pools(old) else LEAVE


def _phase_edges(old: Old) -> Any:
    if _chose_pools(old) or old.changed(_EDGES):
        return old.value(_EDGES)
    return None if old.stated(_EDGES, None) else LEAVE


def _advice_on_method(old: Old) -> str:
    if _chose_pools(old):
        return "It sets its own pool sizes, so it keeps the fixed split and the pooled bands."
    return (
        "The next twin is cross-fitted, with run levels and scaled bands. For the earlier "
        "method, set split.cross_fit: false, model.run_levels: false, bands.rule: pools and "
        "model.kinds: [hankel]."
    )


_TO_FORMAT_2 = Step(
    old_defaults={
        **_POOL_DEFAULTS,
        _EDGES: [0.05, 0.15, 0.3, 0.7, 1.5, 3],
        "gates.min_event_type_coverage": 0.78,
        "gates.min_extremes_coverage": 0.65,
        "gates.min_test_events": 20,
    },
    upgrade={
        "split.cross_fit": _with_pools(False),
        "model.run_levels": _with_pools(False),
        "model.kinds": _with_pools(["hankel"]),
        "bands.rule": _with_pools("pools"),
        _EDGES: _phase_edges,
        "gates.min_extremes_coverage": lambda old: old.value("gates.min_extremes_coverage"),
        "gates.min_test_events": lambda old: old.value("gates.min_test_events"),
        "gates.max_swing_error": lambda old: None,
        "gates.standard_errors": lambda old: 0,
        "gates.min_transient_coverage": lambda old: old.value("gates.min_event_type_coverage"),
    },
    rebuild={
        "split.cross_fit": lambda old: False,
        "model.run_levels": lambda old: False,
        "model.kinds": lambda old: ["hankel"],
        "bands.rule": lambda old: "pools",
        _EDGES: lambda old: old.value(_EDGES),
        "gates.min_transient_coverage": lambda old: 0,
    },
    advice=_advice_on_method,
)

STEPS = (_TO_FORMAT_2,)  # the first leads from format 1 to 2
