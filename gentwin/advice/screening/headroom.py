"""The largest steps that pass from the present load, and the map of all that do."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.screening.many import Sweep, screen_steps
from gentwin.advice.screening.screen import Screener
from gentwin.common.arrays import Flags, Floats
from gentwin.params.limits import Limits

# The candidates in each round of a scan, and along the map's side. Each costs a run of every rival.
_SCAN_POINTS, _MAP_POINTS = (101, 101), 49
_SCAN_POINTS_WITH_RIVALS, _MAP_POINTS_WITH_RIVALS = (32, 16, 16), 21
_LEAST_LOAD_PU = 0.02  # below this, a power factor is the meter's noise


@dataclass(frozen=True)
class Reach:
    """Every step in this direction passes, up to `change`."""

    direction: str
    change: dict[str, float]
    to: dict[str, float]
    bounded_by: Literal["limit", "support"]
    reason: str  # why a slightly larger step does not pass
    beyond_test: bool = False  # it passes on the rival fits' word, and is unlike any tested step


@dataclass(frozen=True)
class Along:
    """P and Q move together: at the given power factor, the present one, or else the tested."""

    power_factor: float  # negative if it leads
    up: Reach
    down: Reach


@dataclass(frozen=True, eq=False)
class Headroom:
    """`up` and `down` move P with Q held, or at the given power factor. `reactive` moves Q."""

    start: dict[str, float]
    up: Reach
    down: Reach
    reactive: tuple[Reach, ...]
    map_changes: tuple[Floats, ...]  # the map's axes
    map: Sweep  # over the grid of those axes, the last varying fastest
    holding: Literal["within_limits", "caution", "out_of_support"]  # the verdict on no step at all
    along: Along | None = None  # for a model with P and Q

    @property
    def reaches(self) -> tuple[Reach, ...]:
        """In the order to show them, and each once."""
        plain = (self.up, self.down)
        if not self.along:
            return (*plain, *self.reactive)
        first = (self.along.up, self.along.down)
        others = (b for a, b in zip(first, plain, strict=True) if a.change != b.change)
        return (*first, *others, *self.reactive)

    def to_dict(self) -> dict[str, Any]:
        shape = [len(axis) for axis in self.map_changes]
        axes = zip(self.map.layout.command_names, self.map_changes, strict=True)
        return {
            "start": self.start,
            "holding": self.holding,
            "along": asdict(self.along) if self.along else None,
            "up": asdict(self.up),
            "down": asdict(self.down),
            "reactive": [asdict(reach) for reach in self.reactive],
            "map": {
                "changes": {name: axis.tolist() for name, axis in axes},
                "verdicts": np.reshape(self.map.verdicts, shape).tolist(),
                "margin_percent": self.map.margin_percent.round(3).reshape(shape).tolist(),
            },
        }


def find_headroom(
    screener: Screener,
    history: History,
    horizon: int,
    limits: Limits,
    kvar_per_kw: float | None = None,
) -> Headroom:
    model, present = screener.model, history.commands[-1]
    scan, (lowest, highest, spans) = _Scan(screener, history, horizon, limits), _extent(screener)
    # Half again the range is sure to leave it, so every scan upwards meets a failure.
    rays = 1.5 * np.diag(spans)
    rays[0, 1:] = (kvar_per_kw or 0.0) * rays[0, 0]
    reaches = [
        scan.reach(f"{channel.title} {word}", sign * ray)
        for channel, ray in zip(model.layout.commands, rays, strict=True)
        for word, sign in (("up", 1), ("down", -1))
    ]
    along = None
    if model.layout.command_names == ["p_kw", "q_kvar"]:
        ratio = _usual_kvar_per_kw(screener, present) if kvar_per_kw is None else kvar_per_kw
        factor = math.copysign(1 / math.hypot(1, ratio), ratio + 0.0)
        words = f"at power factor {abs(factor):.2f}" + " leading" * (-0.995 < factor < 0)
        ray = rays[0, 0] * np.array([1, ratio])
        up, down = (
            replace(plain, direction=f"{word} {words}")
            if ratio == (kvar_per_kw or 0.0)
            else scan.reach(f"{word} {words}", sign * ray)
            for word, sign, plain in (("Add", 1, reaches[0]), ("Shed", -1, reaches[1]))
        )
        along = Along(round(factor, 4), up, down)

    points = _MAP_POINTS_WITH_RIVALS if model.rivals else _MAP_POINTS
    lowest = np.minimum(lowest, present) if model.rivals else lowest
    axes = np.linspace(lowest, highest, points if len(spans) > 1 else 4 * points).T
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(spans))
    holding = Plan.of_steps(np.zeros(1), present[None])
    return Headroom(
        start=scan.named(present),
        up=reaches[0],
        down=reaches[1],
        reactive=tuple(reaches[2:]),
        map_changes=tuple(axes - present[:, None]),
        map=screen_steps(screener, history, grid, horizon, limits),
        holding=screener.screen(history, holding, horizon, limits).verdict,
        along=along,
    )


def _extent(screener: Screener) -> tuple[Floats, Floats, Floats]:
    """The map's lowest and highest loads, and the span of those that may get an answer."""
    loads, rating = screener.support.loads, screener.support.rating
    if screener.model.rivals:
        spans = np.maximum([rating.kw, rating.kva][: len(loads.highest)], loads.highest)
        return np.where(_never_negative(screener), 0, loads.lowest), spans, spans
    spans = np.maximum(loads.highest - loads.lowest, 0.01 * np.array(screener.model.events.bases))
    floor = np.where(_never_negative(screener), 0, -np.inf)
    return np.maximum(loads.lowest - 0.08 * spans, floor), loads.highest + 0.08 * spans, spans


def _never_negative(screener: Screener) -> Flags:
    """Of each command in training, but for the meter's noise."""
    rule = screener.model.events
    noise = rule.threshold * np.array(rule.bases) * bool(screener.model.rivals)
    return np.asarray(screener.support.loads.lowest >= -noise)


def _usual_kvar_per_kw(screener: Screener, present: Floats) -> float:
    if present[0] > _LEAST_LOAD_PU * screener.model.events.bases[0]:
        return float(present[1] / present[0])
    p_kw, q_kvar = screener.model.training_range.loads.T
    heavy = p_kw > 0.25 * abs(p_kw).max()
    return round(float(np.median(q_kvar[heavy] / p_kw[heavy])), 2) if heavy.any() else 0.0


@dataclass(frozen=True, eq=False)
class _Scan:
    screener: Screener
    history: History
    horizon: int
    limits: Limits

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.screener.model.layout.command_names, values.tolist(), strict=True))

    def reach(self, direction: str, farthest: Floats) -> Reach:
        present, rivals = self.history.commands[-1], self.screener.model.rivals
        share, bound, reason = self._edge(farthest)
        change = share * farthest + 0.0
        to = (present + change).round(9) + 0.0
        tested = self.screener.support.allows_steps(present, to[None])[0]
        beyond = bool(rivals and share and not tested)
        return Reach(direction, self.named(change), self.named(to), bound, reason, beyond)

    def _edge(self, farthest: Floats) -> tuple[float, Literal["limit", "support"], str]:
        """The share of `farthest` that passes, and what ends it."""
        screener, history, present = self.screener, self.history, self.history.commands[-1]
        # A load that was never negative in training is not shed below zero.
        sheds = (farthest < 0) & _never_negative(screener) & (farthest[0] <= 0)
        passing = 0.0
        failing = float((np.maximum(present, 0)[sheds] / -farthest[sheds]).min(initial=1))
        for points in _SCAN_POINTS_WITH_RIVALS if screener.model.rivals else _SCAN_POINTS:
            shares = np.linspace(passing, failing, points if failing > passing else 1)
            targets = present + shares[:, None] * farthest
            passed = screen_steps(screener, history, targets, self.horizon, self.limits).passed
            if passed.all():
                return failing, "support", "There is no more to shed."
            # The first failure ends the reach: a pass beyond it would be no use to an operator.
            first = int(passed.argmin())
            passing, failing = shares[max(first - 1, 0)], shares[first]
        plan = Plan.of_steps(np.zeros(1), (present + failing * farthest)[None])
        beyond = screener.screen(history, plan, self.horizon, self.limits)
        if beyond.verdict == "within_limits":  # the batch refuses all steps just after a change
            cause = "The load changed a moment ago, closer than the trained spacing of steps."
            return passing, "support", cause
        return passing, "limit" if beyond.verdict == "caution" else "support", beyond.reasons[0]
