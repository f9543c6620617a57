"""What a model and its calibration can speak for, and why a question lies outside that."""

from collections.abc import Iterator

import numpy as np

from gentwin.arrays import Flags, Floats, Indices
from gentwin.bands.calibrated import Calibration
from gentwin.bands.conformal import scores_needed
from gentwin.bands.levels import Level
from gentwin.bands.scaled import rises
from gentwin.forecasting.forecasts import Forecast
from gentwin.forecasting.history import History
from gentwin.forecasting.plans import Plan
from gentwin.modelling.events import change_sizes
from gentwin.modelling.experience import roughness
from gentwin.modelling.interface import Model
from gentwin.modelling.region import Region

# Calibration has few events, so its largest is well short of training's by chance alone.
_CALIBRATED_SIZE_FACTOR = 1.3
_TESTED_SIZE_FACTOR = 1.02
_SPACING_FACTOR = 0.8
_MODELLED_SPACING_S = 0.25
_FEWEST_TRAINED = 5
_FEWEST_CALIBRATED = 3
_STRANGE_HALF_WIDTHS = 3.0
_STRANGE_SHARE = 0.05
_STRANGE_ROUGHNESS = 3.0
# Of nominal. Farther from its trained set point, a machine may respond in another way.
_TRUSTED_OFFSET = 0.03
_TRUSTED_OFFSETS = {"frequency_hz": 0.02}


class Support:
    def __init__(self, model: Model, bands: Calibration) -> None:
        self._model, self._bands, self._layout = model, bands, model.layout
        seen, bases = model.experience, np.array(model.events.bases)
        self._trained_changes = seen.changes
        self._negligible = model.events.threshold * bases
        self.loads = Region.around(seen.loads, self._negligible)
        self.steps = Region.around(np.vstack([self._trained_changes, 0 * bases]), self._negligible)
        calibrated = model.events.magnitude(bands.changes).max(initial=0.0)
        self.largest_step_pu = _CALIBRATED_SIZE_FACTOR * float(calibrated)
        closest = seen.spacings.min(initial=bands.settle_samples)
        self._fewest_trained, self._largest_by_way = (
            _FEWEST_TRAINED,
            np.full(2, self.largest_step_pu),
        )
        if model.interpolates:
            # Its equations hold between the tested steps and for close ones, and no further.
            closest = min(closest, self._layout.rate_hz * _MODELLED_SPACING_S)
            sizes, up = model.events.magnitude(seen.changes), rises(seen.changes)
            tested = [_TESTED_SIZE_FACTOR * sizes[way].max(initial=0.0) for way in (~up, up)]
            self._fewest_trained = _FEWEST_CALIBRATED
            self._largest_by_way = np.minimum(self._largest_by_way, tested)
            self.largest_step_pu = float(self._largest_by_way.max())
        self.spacing_samples = max(int(_SPACING_FACTOR * closest), 1)
        self._widest = bands.band.widest(seen.changes)
        self._trusted_offsets = np.array(
            [c.base * _TRUSTED_OFFSETS.get(c.name, _TRUSTED_OFFSET) for c in self._layout.outputs]
        )
        self.longest_horizon_s = bands.longest_rollout_samples / self._layout.rate_hz

    def summary(self) -> dict[str, object]:
        def ranges(region: Region) -> dict[str, list[float]]:
            spans = np.column_stack([region.lowest, region.highest]).tolist()
            return dict(zip(self._layout.command_names, spans, strict=True))

        return {
            "loads": ranges(self.loads),
            "steps": ranges(self.steps),
            "largest_step_pu": self.largest_step_pu,
            "least_spacing_s": self.spacing_samples / self._layout.rate_hz,
            "longest_horizon_s": self.longest_horizon_s,
        }

    def allows_steps(self, before: Floats, after: Floats) -> Flags:
        """Many single steps at once: (steps, commands) → (steps,)."""
        changes = after - before
        inside = self.loads.contains(after) & self.steps.contains(changes)
        small = self._model.events.magnitude(changes) <= self._largest(changes)
        return inside & small & ~self._thin(changes)

    def objections(self, history: History, plan: Plan, forecast: Forecast) -> list[str]:
        """One sentence for each kind of cause; none if the question is supported."""
        recent, planned = history.commands[-self._bands.settle_samples :], forecast.commands
        commands, past = np.concatenate([recent, planned]), len(recent)
        changed, sizes = change_sizes(commands, self._model.events.bases)
        moving = sizes > self._model.events.noise_level
        causes = (
            self._evidence(),
            self._horizon(len(planned)),
            self._unmodelled(history, plan),
            self._history(history, forecast.level),
            self._load(commands, np.append(past - 1, changed[changed >= past]), past),
            self._step(commands, changed[moving], past),
            self._spacing(commands, changed[moving], sizes[moving], past),
            self._unsampled(history, plan, commands[past - 1 :]),
        )
        return [first for cause in causes if (first := next(cause, None))]

    def _evidence(self) -> Iterator[str]:
        if not np.isfinite(self._bands.extremes.open_multiplier):
            yield (
                f"Insufficient evidence: the bound on extremes rests on "
                f"{self._bands.extremes.events} calibration events and needs "
                f"{scores_needed(self._bands.coverage)}. Raise split.calibration_events."
            )

    def _horizon(self, samples: int) -> Iterator[str]:
        if samples > self._bands.longest_rollout_samples:
            yield (
                f"The horizon of {samples / self._layout.rate_hz:g} s is longer than any "
                f"calibrated rollout: up to {self.longest_horizon_s:.0f} s is supported."
            )

    def _unmodelled(self, history: History, plan: Plan) -> Iterator[str]:
        asked = [] if plan.unmodelled_kvar is None else plan.unmodelled_kvar.tolist()
        asked += [] if history.unmodelled_kvar is None else [history.unmodelled_kvar]
        if asked and np.ptp(asked) > 0:
            yield "The plan changes Q, and the model was trained without Q: only P may change."

    def _history(self, history: History, level: Level) -> Iterator[str]:
        """The measured window must be near what the model makes of the commands alone."""
        if history.doubt:
            yield history.doubt
        if history.outputs is None:
            return
        model, settle = self._model, self._bands.settle_samples
        warm_up, rule = model.warm_up_samples, self._bands.levels
        commands = history.commands[-(warm_up + 3 * settle) :]
        trusted = self._trusted_offsets + (2 * rule.spread if rule else 0)
        expected = model.forecast(commands)[-warm_up:] + np.clip(level.offset, -trusted, trusted)
        measured = history.outputs[-warm_up:]
        # A step just before a short history began may still be ringing in it.
        unknown = np.maximum(1 - np.arange(len(commands))[-warm_up:, None] / settle, 0)
        room = _STRANGE_HALF_WIDTHS * self._widest + unknown * model.experience.peaks
        strays = (abs(measured - expected) > room).mean(axis=0) > _STRANGE_SHARE
        known_tail = unknown[0] * model.experience.peaks
        rough = roughness(measured) > _STRANGE_ROUGHNESS * model.experience.roughness
        for index, channel in enumerate(self._layout.outputs):
            unlike = f"The measured history of {channel.name} is unlike anything seen"
            if abs(level.offset[index]) > trusted[index] + known_tail[index]:
                yield (
                    f"{unlike}: it runs {level.offset[index]:+.3g} {channel.unit} from the trained "
                    f"level, and up to {trusted[index]:.3g} is trusted. Check the sensor and the "
                    "set point, or add a log at this set point and refresh."
                )
            elif strays[index]:
                worst = abs(measured - expected)[:, index].argmax()
                yield (
                    f"{unlike}: it reads {measured[worst, index]:.4g} {channel.unit} where this "
                    f"load gives {expected[worst, index]:.4g} ± {room[worst, index]:.2g}."
                )
            elif rough[index]:
                yield f"{unlike}: it is far noisier than the training data. Is it preprocessed?"

    def _load(self, commands: Floats, samples: Indices, past: int) -> Iterator[str]:
        for sample in samples[~self.loads.contains(commands[samples])]:
            yield (
                f"The load {self._when(sample, past)}, {self._layout.describe(commands[sample])}, "
                f"is outside the trained range: {self._ranges(self.loads, commands[sample])}."
            )

    def _step(self, commands: Floats, changed: Indices, past: int) -> Iterator[str]:
        """Each change by itself, and together with those that overlap it."""
        for reach in (1, self._bands.extremes.overlap_samples):
            changes = commands[changed] - commands[np.maximum(changed - reach, 0)]
            sizes = self._model.events.magnitude(changes)
            for index in np.flatnonzero(~self.steps.contains(changes)):
                yield (
                    f"{self._the_step(changes[index], changed[index], past)} is outside the "
                    f"trained steps: {self._ranges(self.steps, changes[index])}."
                )
            for index in np.flatnonzero(sizes > self._largest(changes)):
                largest = changes[index] * self._largest(changes)[index] / sizes[index]
                yield (
                    f"{self._the_step(changes[index], changed[index], past)} is larger than the "
                    f"calibrated steps: up to {self._layout.describe(largest, signed=True)}."
                )
            for index in np.flatnonzero(self._thin(changes)):
                yield (
                    f"{self._the_step(changes[index], changed[index], past)} has too little "
                    f"evidence: its direction needs {self._fewest_trained} training events and "
                    f"{_FEWEST_CALIBRATED} in calibration."
                )

    def _largest(self, changes: Floats) -> Floats:
        return np.asarray(self._largest_by_way[rises(changes).astype(int)])

    def _thin(self, changes: Floats) -> Flags:
        """A command that barely moves agrees with either direction."""
        signs = np.sign(changes) * (abs(changes) > self._negligible)
        thin = np.zeros(len(changes), dtype=bool)
        for pattern in {tuple(row) for row in signs.tolist() if any(row)}:
            trained = np.sum((self._trained_changes * pattern >= 0).all(axis=1))
            calibrated = np.sum(self._bands.changes[:, 0] * pattern[0] >= 0)
            if trained < self._fewest_trained or calibrated < _FEWEST_CALIBRATED:
                thin |= (signs == pattern).all(axis=1)
        return thin

    def _spacing(
        self, commands: Floats, changed: Indices, sizes: Floats, past: int
    ) -> Iterator[str]:
        """Small changes that keep their direction are a ramp, and may come at any pace."""
        rule, least = self._model.events, self.spacing_samples
        large = changed[sizes > max([rule.threshold, *rule.magnitude_edges[:1]])]
        gaps = np.diff(large)
        crowded = large[1:][(gaps < least) & (gaps > rule.merge_gap_samples)]
        travel = np.append(0.0, sizes.cumsum())
        first = np.searchsorted(changed, changed - least, side="right")
        net = rule.magnitude(commands[changed] - commands[changed[first] - 1])
        turned = changed[travel[1:] - travel[first] > 1.5 * net + 2 * rule.threshold]
        for sample in sorted([*crowded, *turned]):
            yield (
                f"The change {self._when(sample, past)} follows another too closely: the trained "
                f"spacing of steps is {least / self._layout.rate_hz:g} s or more."
            )

    def _unsampled(self, history: History, plan: Plan, commands: Floats) -> Iterator[str]:
        rule, loads = self._model.events, plan.corners(history.commands[-1])[1]
        if plan.end_s * self._layout.rate_hz > len(commands) - 2:
            return  # the samples end before the plan does
        planned, sampled = (
            change_sizes(series, rule.bases)[1].sum() for series in (loads, commands)
        )
        if planned > 1.01 * sampled + rule.threshold:
            yield (
                f"The plan has changes that fall between the model's samples: the trained spacing "
                f"of steps is {self.spacing_samples / self._layout.rate_hz:g} s or more."
            )

    def _when(self, sample: int, past: int) -> str:
        return (
            f"at {(sample - past) / self._layout.rate_hz:g} s" if sample >= past else "at the start"
        )

    def _the_step(self, change: Floats, sample: int, past: int) -> str:
        return f"The step {self._when(sample, past)}, {self._layout.describe(change, signed=True)},"

    def _ranges(self, region: Region, point: Floats) -> str:
        spans = list(zip(region.lowest, region.highest, strict=True))
        first, where = self._layout.commands[0], ""
        if len(spans) == 2 and spans[0][0] <= point[0] <= spans[0][1]:
            spans[1], where = region.second_range(point[0]), f" at {point[0]:.4g} {first.unit}"
        parts = [
            f"{channel.title} {low:.3g} to {high:.3g} {channel.unit}"
            for channel, (low, high) in zip(self._layout.commands, spans, strict=True)
        ]
        return ", and ".join(parts) + where
