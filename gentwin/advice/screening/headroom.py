"""The largest steps that pass from the present load, and the map of all that do."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.screening.many import Sweep, screen_steps
from gentwin.advice.screening.screen import Screener
from gentwin.common.arrays import Floats
from gentwin.params.limits import Limits

_SCAN_POINTS = 100
_MAP_POINTS = 49


@dataclass(frozen=True)
class Reach:
    """Every step in this direction passes, up to `change`."""

    direction: str
    change: dict[str, float]
    to: dict[str, float]
    bounded_by: Literal["limit", "support"]
    reason: str  # why a slightly larger step does not pass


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

    def to_dict(self) -> dict[str, Any]:
        shape = [len(axis) for axis in self.map_changes]
        axes = zip(self.map.layout.command_names, self.map_changes, strict=True)
        return {
            "start": self.start,
            "holding": self.holding,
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
    screener: Screener, history: History, horizon: int, limits: Limits, kvar_per_kw: float = 0.0
) -> Headroom:
    layout, present, loads = screener.model.layout, history.commands[-1], screener.support.loads
    spans = np.maximum(loads.highest - loads.lowest, 0.01 * np.array(screener.model.events.bases))

    def named(values: Floats) -> dict[str, float]:
        return dict(zip(layout.command_names, values.tolist(), strict=True))

    def reach(direction: str, farthest: Floats) -> Reach:
        # A load that was never negative in training is not shed below zero.
        sheds = (farthest < 0) & (loads.lowest >= 0)
        passing, failing = (
            0.0,
            float((np.maximum(present, 0)[sheds] / -farthest[sheds]).min(initial=1)),
        )
        for _ in range(2):
            shares = np.linspace(passing, failing, _SCAN_POINTS + 1)
            targets = present + shares[:, None] * farthest
            passed = screen_steps(screener, history, targets, horizon, limits).passed
            if passed.all():
                whole = named(targets[-1] - present)
                return Reach(
                    direction,
                    whole,
                    named(targets[-1].round(9) + 0.0),
                    "support",
                    "There is no more to shed.",
                )
            # The first failure ends the reach: a pass beyond it would be no use to an operator.
            first = int(passed.argmin())
            passing, failing = shares[max(first - 1, 0)], shares[first]
        plan = Plan.of_steps(np.zeros(1), (present + failing * farthest)[None])
        beyond, change = screener.screen(history, plan, horizon, limits), passing * farthest + 0.0
        if beyond.verdict == "within_limits":  # the batch refuses all steps just after a change
            cause = "The load changed a moment ago, closer than the trained spacing of steps."
            return Reach(direction, named(change), named(present + change), "support", cause)
        bound: Literal["limit", "support"] = "limit" if beyond.verdict == "caution" else "support"
        return Reach(direction, named(change), named(present + change), bound, beyond.reasons[0])

    # Half again the trained range is sure to leave it, so every scan upwards meets a failure.
    rays = 1.5 * np.diag(spans)
    rays[0, 1:] = kvar_per_kw * rays[0, 0]
    reaches = [
        reach(f"{channel.title} {word}", sign * ray)
        for channel, ray in zip(layout.commands, rays, strict=True)
        for word, sign in (("up", 1), ("down", -1))
    ]
    points = _MAP_POINTS if len(spans) > 1 else 4 * _MAP_POINTS
    lowest = np.where(
        loads.lowest >= 0, np.maximum(loads.lowest - 0.08 * spans, 0), loads.lowest - 0.08 * spans
    )
    axes = np.linspace(lowest, loads.highest + 0.08 * spans, points).T
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(spans))
    holding = Plan.of_steps(np.zeros(1), present[None])
    return Headroom(
        start=named(present),
        up=reaches[0],
        down=reaches[1],
        reactive=tuple(reaches[2:]),
        map_changes=tuple(axes - present[:, None]),
        map=screen_steps(screener, history, grid, horizon, limits),
        holding=screener.screen(history, holding, horizon, limits).verdict,
    )
