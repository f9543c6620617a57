"""Compare a plan's band and extremes with the limits, and give one verdict."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gentwin.arrays import Floats
from gentwin.bands.calibrated import Calibration
from gentwin.bands.extremes import RAMP_SAMPLES, Stretch
from gentwin.errors import InputError
from gentwin.forecasting.forecasts import MAX_HORIZON_SAMPLES, Forecast, forecast_plan
from gentwin.forecasting.history import History
from gentwin.forecasting.plans import Plan
from gentwin.modelling.events import Events
from gentwin.modelling.interface import Model
from gentwin.params.limits import Limit, Limits
from gentwin.screening.reasons import cautions, reassurance, tightest_margin
from gentwin.screening.recovery import RecoveryClock, outside
from gentwin.screening.results import Extreme, Recovery, Response, Screening, Step
from gentwin.screening.support import Support


@dataclass(frozen=True, eq=False)
class Screener:
    model: Model
    bands: Calibration

    @cached_property
    def support(self) -> Support:
        return Support(self.model, self.bands)

    def forecast(self, history: History, plan: Plan, samples: int) -> Forecast:
        forecast = forecast_plan(self.model, self.bands, history, plan, samples)
        return replace(
            forecast, objections=partial(self.support.objections, history, plan, forecast)
        )

    def screen(self, history: History, plan: Plan, samples: int, limits: Limits) -> Screening:
        """The plan is screened whole, until its last change has settled, whatever the horizon.

        A horizon that ended early would otherwise pass a plan by not seeing its dip. Recovery alone
        must be shown within the horizon.
        """
        layout = self.model.layout
        forecast = self.forecast(history, plan, self.reach(plan, samples))
        if objections := forecast.out_of_support:
            return Screening("out_of_support", objections, [], None, limits, forecast)
        judged = self.judged(limits)
        steps = self._steps(history, forecast, samples, judged)
        tightest = tightest_margin(steps, layout)
        unjudged = self.bands.resolution.unjudged
        if reasons := cautions(steps, judged, layout, samples / layout.rate_hz):
            reasons += unjudged.values()
            return Screening("caution", reasons, steps, tightest, limits, forecast)
        if len(judged) < len(limits):
            names = " and ".join(name for name in layout.output_names if name not in unjudged)
            rest = f"Give limits for {names} alone to screen that." if names else ""
            rest = f"The plan passes in {names}. {rest}" if judged else rest
            reasons = [*unjudged.values(), *filter(None, [rest])]
            return Screening("out_of_support", reasons, [], None, limits, forecast)
        reasons = [*reassurance(tightest, forecast.coverage), *unjudged.values()]
        return Screening("within_limits", reasons, steps, tightest, limits, forecast)

    def judged(self, limits: Limits) -> Limits:
        """Those on outputs whose dips the logs could show."""
        return {name: limits[name] for name in limits if name not in self.bands.resolution.unjudged}

    def unlogged(self, forecast: Floats) -> Floats:
        """(…, outputs, samples) → (…, outputs): the part of a dip that rests on the model alone."""
        return np.asarray(
            self.bands.resolution.hidden(self.model.layout) * np.ptp(forecast, axis=-1)
        )

    def reach(self, plan: Plan, samples: int) -> int:
        rate_hz = self.model.layout.rate_hz
        if plan.end_s * rate_hz + self.bands.settle_samples > MAX_HORIZON_SAMPLES:
            raise InputError(
                f"The plan runs to {plan.end_s:g} s, and the limit is "
                f"{(MAX_HORIZON_SAMPLES - self.bands.settle_samples) / rate_hz:g} s. Its times "
                "count from now; screen a longer plan in parts."
            )
        return max(samples, math.ceil(plan.end_s * rate_hz - 1e-6) + self.bands.settle_samples)

    def moves(self, commands: Floats) -> Events:
        """Every change, however small, with those of a staircase joined into one ramp."""
        gap = max(self.support.spacing_samples - 1, self.model.events.merge_gap_samples)
        return replace(self.model.events, threshold=-1.0, merge_gap_samples=gap).detect(commands)

    def multiplier(self, history: History, start: int) -> float:
        rule = self.bands.extremes
        fresh = history.outputs is not None and start <= RAMP_SAMPLES
        return rule.fresh_multiplier if fresh else rule.open_multiplier

    def _steps(
        self, history: History, forecast: Forecast, horizon: int, limits: Limits
    ) -> list[Step]:
        layout, rule = self.model.layout, self.bands.extremes
        commands, past = (
            np.concatenate([history.commands, forecast.commands]),
            len(history.commands),
        )
        # The bound is calibrated on the band before a history narrows it, or a level widens it.
        band, margin = self.bands.band, forecast.level.margin
        wide = band.half_widths(self.model.events.detect(commands), len(commands), past)
        moves = self.moves(commands)
        stretches = [Stretch(0, int(np.append(moves.starts, len(commands))[0]), False)]
        stretches += rule.stretches(moves, len(commands))
        ramps = [False, *(moves.ends - moves.starts > RAMP_SAMPLES)]
        starts = [stretch.start - past for stretch in stretches if stretch.start >= past]
        low, high = forecast.low, forecast.high
        steps = []
        for stretch, ramp in zip(stretches, ramps, strict=True):
            start, stop = max(stretch.start - past, 0), stretch.stop - past
            if stop <= 0:
                continue
            rows = slice(start, stop)
            below, above = rule.bounds(
                np.ascontiguousarray(forecast.outputs[rows].T),
                wide[rows].T,
                band.quiet,
                self.multiplier(history, start),
                stretch.overlapping,
            )
            added = margin + self.unlogged(forecast.outputs[rows].T)
            bounds = below - added, above + added
            held = bool((commands[past + start : past + stop] == commands[past + start - 1]).all())
            outputs = {}
            for index, name in enumerate(layout.output_names):
                limit, values = limits.get(name, Limit()), forecast.outputs[:, index]
                series = (values, low[:, index], high[:, index])
                later = [sample for sample in starts if sample > start]
                outputs[name] = Response(
                    self._extreme(index, rows, values, series[1], bounds[0][index], limit.low, -1),
                    self._extreme(index, rows, values, series[2], bounds[1][index], limit.high, 1),
                    self._recovery(limit, series, horizon, start, later, held),
                )
            before, after = commands[[past + start - 1, past + stop - 1]].tolist()
            steps.append(
                Step(
                    kind="hold" if held else "ramp" if ramp else "step",
                    time_s=start / layout.rate_hz,
                    before=dict(zip(layout.command_names, before, strict=True)),
                    after=dict(zip(layout.command_names, after, strict=True)),
                    outputs=outputs,
                )
            )
        return steps

    def _extreme(
        self,
        index: int,
        rows: slice,
        values: Floats,
        edge: Floats,
        bound: float,
        limit: float,
        sign: int,
    ) -> Extreme:
        """`sign` is −1 for the lowest and 1 for the highest."""
        layout = self.model.layout
        peak = rows.start + int((sign * values[rows]).argmax())
        bound = sign * max(sign * float(bound), float((sign * edge[rows]).max()))
        margin, crossing = sign * (limit - bound), None
        if margin < 0:
            crossed = sign * edge[rows] > sign * limit
            crossing = (
                rows.start + int(crossed.argmax()) if crossed.any() else peak
            ) / layout.rate_hz
        nominal, limited = layout.outputs[index].base, math.isfinite(limit)
        return Extreme(
            value=float(values[peak]),
            time_s=peak / layout.rate_hz,
            bound=bound,
            percent=100 * (float(values[peak]) / nominal - 1),
            bound_percent=100 * (bound / nominal - 1),
            limit=limit if limited else None,
            margin=margin if limited else None,
            crossing_s=crossing,
        )

    def _recovery(
        self,
        limit: Limit,
        series: tuple[Floats, ...],
        horizon: int,
        start: int,
        later: list[int],
        held: bool,
    ) -> Recovery | None:
        if limit.recovery_band is None:
            return None
        rate_hz, (values, low, high) = self.model.layout.rate_hz, series
        clock = RecoveryClock(
            (limit.recovery_s or math.inf) * rate_hz, self.bands.settle_samples, horizon
        )
        point, bound = (
            clock.taken_in_plan(outside(*edges, limit.recovery_band), start, later, held)
            for edges in ((values, values), (low, high))
        )
        return Recovery(
            time_s=None if math.isnan(point) else point / rate_hz,
            bound_s=None if math.isnan(bound) else bound / rate_hz,
            limit_s=limit.recovery_s,
        )
