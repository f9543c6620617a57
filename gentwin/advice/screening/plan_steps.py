"""Each step of a plan: its extremes with their bounds, and its recovery."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.plans import as_wide
from gentwin.advice.forecasting.spread import Spread, plan_spread
from gentwin.advice.judging.timing import clock_start, longest_excursion, outside, recovery_time
from gentwin.advice.screening.bounding import Bounder, beyond_extremes
from gentwin.advice.screening.recovery import RecoveryClock
from gentwin.advice.screening.results import Extreme, Recovery, Response, Step
from gentwin.advice.screening.running_clocks import recovering_samples, timer_edges_s
from gentwin.common.arrays import Flags, Floats
from gentwin.common.records import Channel
from gentwin.learning.bands.extremes import RAMP_SAMPLES, Envelope, Stretch
from gentwin.learning.modelling.interface import Model
from gentwin.measurements.events import Events
from gentwin.params.limits import Duration, Limit

_ABRUPT_S = 0.1  # the filters lose only what happens faster than this
_JUMP_SHARE = 1 / 8  # of a change's whole span; a staircase of smaller jumps is a ramp


def excursion_edges_s(forecast: Forecast) -> Floats:
    """An output that is still outside when the forecast ends is taken to stay there."""
    return np.append(forecast.time_s, np.inf)


@dataclass(frozen=True)
class _Part:
    """A stretch of the forecast's samples. Its load has arrived by `arrived`."""

    start: int
    arrived: int
    stop: int
    overlap: float


@dataclass(frozen=True, eq=False)
class PlanSteps:
    model: Model
    bounder: Bounder
    forecast: Forecast
    commands: Floats  # the history's, then the plan's, as the sets feel them
    moves: Events  # of those commands
    horizon: int

    @cached_property
    def steps(self) -> list[Step]:
        return [self._step(number) for number in range(len(self._parts))]

    @cached_property
    def raised_by(self) -> float:
        """What the multipliers gain so that the bounds hold for all steps together."""
        return float(self.bounder.bands.extremes.for_the_whole(self._rooms.ravel()))

    @property
    def near_steps(self) -> int:
        """How many steps are about as near to a limit as the nearest."""
        rooms = self._rooms.min(axis=1)
        return int((rooms <= rooms.min() + 2 * self.bounder.bands.extremes.tail_scale).sum())

    @property
    def passes_step_by_step(self) -> bool:
        rooms = self._rooms
        return bool((rooms.min(axis=1) >= self.bounder.bands.extremes.for_the_whole(rooms)).all())

    @cached_property
    def wanders_out(self) -> Flags:
        """(steps, outputs)."""
        return self.bounder.wanders_out(self._settled)

    @cached_property
    def sides(self) -> tuple[Floats, Floats]:
        """The model's inputs before each step, and at its end."""
        edges = np.array([(part.start, part.stop) for part in self._parts]) + self._past - 1
        return self._inputs[edges[:, 0]], self._inputs[edges[:, 1]]

    @cached_property
    def rivals_cost(self) -> Floats:
        """What the rivals' disagreement adds to the bounds: (steps, outputs, low and high)."""
        spread, rows = self.forecast.spread, (slice(part.start, part.stop) for part in self._parts)
        costs = [
            beyond_extremes(envelope, spread.below[:, r], spread.above[:, r])
            for envelope, r in zip(self._envelopes, rows, strict=True)
        ]
        return np.transpose(costs, (0, 2, 1))

    def overstays(self) -> Iterator[tuple[Channel, Duration, float, float]]:
        """Each depth at which the bound stays too long: for how long, and from when."""
        forecast, limits = self.forecast, self.bounder.limits
        if not any(limit.durations for limit in limits.values()):
            return
        curves = [
            envelope.curves(self.bounder.multiplier(part.start) + self.raised_by)
            for envelope, part in zip(self._envelopes, self._parts, strict=True)
        ]
        low, high = np.concatenate(curves, axis=-1)
        low, high = np.minimum(low, forecast.low.T), np.maximum(high, forecast.high.T)
        for index, channel in enumerate(forecast.layout.outputs):
            for duration in limits.get(channel.name, Limit()).durations:
                edges_s = timer_edges_s(excursion_edges_s(forecast), self.bounder, index, duration)
                lasts_s, from_s = longest_excursion(low[index], high[index], duration, edges_s)
                if lasts_s > duration.max_s:
                    yield channel, duration, float(lasts_s), float(from_s)

    @cached_property
    def _past(self) -> int:
        return len(self.commands) - len(self.forecast.commands)

    @cached_property
    def _inputs(self) -> Floats:
        planned = self.forecast.inputs
        return np.concatenate([as_wide(self.commands[: self._past], planned), planned])

    @cached_property
    def _parts(self) -> list[_Part]:
        moves, past, total = self.moves, self._past, len(self.commands)
        stretches = [Stretch(0, int(np.append(moves.starts, total)[0]), 0.0)]
        stretches += self.bounder.bands.extremes.stretches(moves, total)
        return [
            _Part(
                max(stretch.start - past, 0),
                max(end - past, 0),
                stretch.stop - past,
                stretch.overlap,
            )
            for stretch, end in zip(stretches, [0, *moves.ends.tolist()], strict=True)
            if stretch.stop > past
        ]

    @cached_property
    def _envelopes(self) -> list[Envelope]:
        commands, past, forecast = self.commands, self._past, self.forecast
        band = self.bounder.bands.band
        widths = band.half_widths(self.model.events.detect(commands), len(commands), past)
        abrupt, envelopes = max(forecast.layout.samples_in(_ABRUPT_S), 1), []
        for part in self._parts:
            loads = commands[past + part.start - 1 : past + part.arrived + 1]
            jumps = loads - loads[np.maximum(np.arange(len(loads)) - abrupt, 0)]
            rows = slice(part.start, part.stop)
            envelopes.append(
                self.bounder.envelope(
                    np.ascontiguousarray(forecast.outputs[rows].T),
                    widths[rows].T,
                    (forecast.spread.below[:, rows], forecast.spread.above[:, rows]),
                    jumps[self.model.events.magnitude(jumps).argmax()],
                    part.overlap,
                    forecast.skipped.within(part.start, part.stop),
                )
            )
        return envelopes

    @cached_property
    def _rooms(self) -> Floats:
        pairs = zip(self._envelopes, self._parts, strict=True)
        return np.array([self.bounder.room(envelope, part.start) for envelope, part in pairs])

    @cached_property
    def _settled(self) -> Floats:
        """(parts, outputs)."""
        loads = self.forecast.inputs[[part.stop - 1 for part in self._parts]]
        return self.model.settled(loads) + self.forecast.level.offset

    @cached_property
    def _strays(self) -> dict[str, tuple[Flags, Flags]]:
        """For each output that must recover: where its forecast is outside, and its band."""
        forecast = self.forecast
        settled = np.repeat(self._settled, [p.stop - p.start for p in self._parts], axis=0)
        return self._outside(forecast.outputs, forecast.half_widths, forecast.spread, settled)

    def _outside(
        self, outputs: Floats, half_widths: Floats, spread: Spread, settled: Floats
    ) -> dict[str, tuple[Flags, Flags]]:
        level, strays = self.forecast.level, {}
        for index, channel in enumerate(self.forecast.layout.outputs):
            if (limit := self.bounder.limits.get(channel.name, Limit())).recovery_band:
                values, centre = outputs[:, index], settled[:, index]
                # Doubt about the level moves the settled value along with the trace.
                widths = half_widths[:, index] - limit.about_settled * level.margin[index]
                below, above = spread.around(index, settled=limit.about_settled)
                low, high = values - widths - below, values + widths + above
                strays[channel.name] = (
                    outside(values, values, limit, centre, channel.base),
                    outside(low, high, limit, centre, channel.base),
                )
        return strays

    @cached_property
    def _strays_if_held(self) -> dict[int, dict[str, tuple[Flags, Flags]]]:
        return {}

    def _would_stay(self, name: str, which: int, stop: int) -> bool:
        """Whether the forecast (0) or its band (1) stays inside if the plan ends at `stop`."""
        if stop not in self._strays_if_held:
            model, bands, level = self.model, self.bounder.bands, self.forecast.level
            samples, end = bands.settle_samples, self._past + stop
            recent = stop < model.memory_samples
            known = self._inputs[0 if recent else end - model.memory_samples : end]
            commands = np.vstack([known, np.repeat(known[-1:], samples, axis=0)])
            measured = self.bounder.history.at_trained_level(level) if recent else None
            outputs = model.forecast(commands, self._past if recent else len(known), measured)
            widths = bands.band.half_widths(
                model.events.detect(model.felt(commands)),
                len(commands),
                len(known),
            )
            self._strays_if_held[stop] = self._outside(
                outputs[-samples:] + level.offset,
                widths + level.margin,
                plan_spread(model, self.bounder.history, commands, len(known), bands.band.quiet),
                model.settled(known[-1:]) + level.offset,
            )
        return not self._strays_if_held[stop][name][which].any()

    def _step(self, number: int) -> Step:
        part, layout = self._parts[number], self.forecast.layout
        rows = slice(self._past + part.start - 1, self._past + part.stop)
        felt, loads = self.commands[rows], self._inputs[rows, : len(layout.commands)]
        held = bool((felt == felt[0]).all())
        multiplier = self.bounder.multiplier(part.start) + self.raised_by
        bounds = self._envelopes[number].bounds(multiplier)
        bands = self.bounder.bands
        if bands.wander and part.stop - part.arrived >= bands.settle_samples - RAMP_SAMPLES:
            low, high = self.bounder.steady_reach(self._settled[number])
            bounds = np.minimum(bounds[0], low), np.maximum(bounds[1], high)
        outputs = {}
        for index, name in enumerate(layout.output_names):
            limit = self.bounder.limits.get(name, Limit())
            outputs[name] = Response(
                self._extreme(index, part, float(bounds[0][index]), limit.low, -1),
                self._extreme(index, part, float(bounds[1][index]), limit.high, 1),
                self._recovery(index, number, limit, held),
            )
        changes = np.count_nonzero(np.diff(loads, axis=0).any(axis=1))
        gradual = part.arrived - part.start > RAMP_SAMPLES
        returns = changes == 2 and bool((loads[0] == loads[-1]).all())
        trips = self._inputs[[rows.start, rows.stop - 1], 3 * len(layout.commands) :]
        tripped = (trips[0] != trips[1]).any()
        return Step(
            kind="trip"
            if tripped
            else "hold"
            if held
            else "pulse"
            if returns
            else "ramp"
            if gradual
            else "step",
            time_s=float(self.forecast.time_s[part.start]),
            before=dict(zip(layout.command_names, loads[0].tolist(), strict=True)),
            after=dict(zip(layout.command_names, loads[-1].tolist(), strict=True)),
            outputs=outputs,
        )

    def _extreme(self, index: int, part: _Part, bound: float, limit: float, sign: int) -> Extreme:
        """`sign` is −1 for the lowest and 1 for the highest."""
        forecast, rows = self.forecast, slice(part.start, part.stop)
        values, time_s = forecast.outputs[rows, index], forecast.time_s[rows]
        band = forecast.high if sign > 0 else forecast.low
        edge, peak = sign * band[rows, index], (sign * values).argmax()
        bound = sign * max(sign * bound, float(edge.max()))
        margin, crossing_s = sign * (limit - bound), None
        if not margin >= 0:
            crossed = edge > sign * limit
            crossing_s = float(time_s[crossed.argmax() if crossed.any() else peak])
        nominal, limited = forecast.layout.outputs[index].base, math.isfinite(limit)
        return Extreme(
            value=float(values[peak]),
            time_s=float(time_s[peak]),
            bound=bound,
            percent=100 * (float(values[peak]) / nominal - 1),
            bound_percent=100 * (bound / nominal - 1),
            limit=limit if limited else None,
            margin=margin if limited else None,
            crossing_s=crossing_s,
        )

    def _recovery(self, index: int, number: int, limit: Limit, held: bool) -> Recovery | None:
        if limit.recovery_band is None:
            return None
        layout, part = self.forecast.layout, self._parts[number]
        deadline, channel = (limit.recovery_s or math.inf) * layout.rate_hz, layout.outputs[index]
        clock = RecoveryClock(deadline, self.bounder.bands.settle_samples, self.horizon)
        already = 0 if number else recovering_samples(self.bounder, index, limit)
        starts = sorted({*self._jumps(part), part.arrived, *[0] * bool(already)})
        points, bounds = (
            np.array(
                [
                    clock.taken_in_plan(
                        strays,
                        start,
                        self._changes_after(start, number),
                        held,
                        partial(self._would_stay, channel.name, which),
                    )
                    for start in starts
                ]
            )
            for which, strays in enumerate(self._strays[channel.name])
        )
        for taken in (points, bounds):
            taken[0] += already * bool(taken[0])
        began = starts[int(bounds.argmax())]
        point, bound = float(points.max()), float(bounds.max())
        if limit.leaving_band and part.arrived - part.start <= RAMP_SAMPLES:
            rows, level = slice(part.start, part.stop), self.forecast.level
            values = self.forecast.outputs[rows, index]
            widths = self.forecast.half_widths[rows, index] - level.margin[index]
            below, above = (
                side[rows] for side in self.forecast.spread.around(index, settled=False)
            )
            load = self._inputs[self._past + part.start - 1]
            before = float(self.model.settled(load[None])[0, index] + level.offset[index])
            point, bound = (
                float(recovery_time(taken, clock_start(low, high, limit, before, channel.base)))
                for taken, low, high in (
                    (point, values, values),
                    (bound, values - widths - below, values + widths + above),
                )
            )
        shift = limit.about_settled * float(self._settled[number, index] - channel.base)
        return Recovery(
            time_s=None if math.isnan(point) else point / layout.rate_hz,
            bound_s=None
            if math.isnan(bound) or self.wanders_out[number, index]
            else bound / layout.rate_hz,
            limit_s=limit.recovery_s,
            band=(limit.recovery_band[0] + shift, limit.recovery_band[1] + shift),
            from_s=float(self.forecast.time_s[began]) - (0 if began else already / layout.rate_hz),
        )

    def _jumps(self, part: _Part) -> list[int]:
        """Steps that small changes have joined to a ramp. Each must recover in its own time."""
        if part.arrived - part.start <= RAMP_SAMPLES:
            return []
        rule, first = self.model.events, self._past + part.start
        loads = self.commands[first - 1 : self._past + part.arrived + 1]
        least = max(rule.threshold, _JUMP_SHARE * float(rule.magnitude(np.ptp(loads, axis=0))))
        jumps = np.flatnonzero(rule.magnitude(np.diff(loads, axis=0)) > least)
        return [part.start + jump for jump in jumps.tolist()]

    def _changes_after(self, start: int, number: int) -> Iterator[int]:
        yield from (jump for jump in self._jumps(self._parts[number]) if jump > start)
        yield from (part.start for part in islice(self._parts, number + 1, None))
