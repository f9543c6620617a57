"""A verdict's reasons, in plain words."""

from collections.abc import Iterator, Sequence
from typing import Literal

from gentwin.params.limits import Limits
from gentwin.records import Channel, Layout
from gentwin.screening.results import Extreme, Margin, Step

_MOST_REASONS = 12


def tightest_margin(steps: Sequence[Step], layout: Layout) -> Margin | None:
    """The smallest as a share of nominal, so that volts and hertz compare."""
    margins = [
        Margin(channel.name, side, e.margin, channel.unit, 100 * e.margin / channel.base, e.time_s)
        for step in steps
        for channel in layout.outputs
        for side, e in _sides(step, channel)
        if e.margin is not None
    ]
    return min(margins, key=lambda margin: margin.percent, default=None)


def cautions(steps: Sequence[Step], limits: Limits, layout: Layout, horizon_s: float) -> list[str]:
    reasons = [
        reason
        for step in steps
        for channel in layout.outputs
        for reason in (*_crossings(step, channel), *_late(step, channel, limits, horizon_s))
    ]
    if len(reasons) > _MOST_REASONS:
        return [*reasons[:_MOST_REASONS], f"And {len(reasons) - _MOST_REASONS} more."]
    return reasons


def reassurance(tightest: Margin | None, coverage: float) -> list[str]:
    reasons = [f"The {100 * coverage:g} % band and the bound on extremes stay within every limit."]
    if tightest:
        reasons.append(
            f"The tightest margin is {tightest.margin:.3g} {tightest.unit} to the {tightest.side} "
            f"limit of {tightest.output}, at {tightest.time_s:.2f} s."
        )
    return reasons


def _sides(step: Step, channel: Channel) -> list[tuple[Literal["low", "high"], Extreme]]:
    response = step.outputs[channel.name]
    return [("low", response.lowest), ("high", response.highest)]


def _during(step: Step) -> str:
    return (
        "at the present load"
        if step.kind == "hold"
        else f"after the {step.kind} at {step.time_s:g} s"
    )


def _crossings(step: Step, channel: Channel) -> Iterator[str]:
    for side, extreme in _sides(step, channel):
        if extreme.crossing_s is not None:
            move, past = ("fall", "under") if side == "low" else ("rise", "over")
            yield (
                f"{channel.title} may {move} to {extreme.bound:.2f} {channel.unit} "
                f"({extreme.bound_percent:+.1f} %) {_during(step)}, {past} the limit of "
                f"{extreme.limit:g} {channel.unit} from {extreme.crossing_s:.2f} s. "
                f"The forecast itself reaches {extreme.value:.2f} {channel.unit}."
            )


def _late(step: Step, channel: Channel, limits: Limits, horizon_s: float) -> Iterator[str]:
    recovery = step.outputs[channel.name].recovery
    band = limits[channel.name].recovery_band if recovery else None
    if recovery is None or recovery.limit_s is None or band is None:
        return
    wanted = f"{band[0]:g} to {band[1]:g} {channel.unit} within {recovery.limit_s:g} s"
    if recovery.bound_s is None and horizon_s - step.time_s <= recovery.limit_s:
        yield (
            f"{channel.title}'s recovery {_during(step)} is not determined: the horizon ends at "
            f"{horizon_s:g} s, too soon to show it back in {wanted}. Lengthen the horizon."
        )
    elif recovery.bound_s is None or recovery.bound_s > recovery.limit_s:
        takes = (
            "is not back for good by the horizon"
            if recovery.bound_s is None
            else f"takes {recovery.bound_s:.2f} s"
        )
        yield f"{channel.title}'s recovery {_during(step)} may miss {wanted}: its band {takes}."
