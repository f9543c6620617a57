"""What a model and its calibration can speak for, and why a question lies outside that."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.judging.wording import told_apart
from gentwin.advice.plans.unmodelled import Q_CHANGES, plan_changes_q
from gentwin.advice.screening.contradictions import history_contradiction, suspect_steps
from gentwin.advice.screening.past_steps import PastStep, StepJudge
from gentwin.advice.screening.present_state import unlike_training
from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.conformal import scores_needed
from gentwin.learning.bands.scaled import rises
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.region import Region
from gentwin.measurements.events import change_sizes

# Calibration has few events, so its largest is well short of training's by chance alone.
_CALIBRATED_SIZE_FACTOR = 1.3
_TESTED_SIZE_FACTOR = 1.02
SETTLINGS_TO_REST = 4
_SPACING_FACTOR = 0.8
_MODELLED_SPACING_S = 0.25
_FEWEST_TRAINED = 5
_FEWEST_CALIBRATED = 3

When = Callable[[int], str]  # a sample's time, in words
_DOUBTS: WeakKeyDictionary[History, tuple["Support", str | None]] = WeakKeyDictionary()


class Support:
    def __init__(self, model: Model, bands: Calibration) -> None:
        self._model, self._bands, self._layout = model, bands, model.layout
        seen, bases = model.training_range, np.array(model.events.bases)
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
        # A model that does not come to rest is known only as far as it was rolled out.
        self.longest_horizon_s = bands.longest_rollout_samples / self._layout.rate_hz
        self.past_steps = StepJudge(model, bands, self.allows_steps)

    def doubt(self, history: History) -> str | None:
        """Why the measurements rule out every plan. A search asks this many times."""
        if history not in _DOUBTS or _DOUBTS[history][0] is not self:
            suspects: list[PastStep] = []
            for record in history.records():
                suspects = suspect_steps(self.past_steps, record, suspects)
            _DOUBTS[history] = self, history_contradiction(suspects, self._layout)
        return history.doubt or _DOUBTS[history][1]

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

        def when(sample: int) -> str:
            return (
                f"at {forecast.time_s[sample - past]:.10g} s" if sample >= past else "at the start"
            )

        causes = (
            filter(None, [self.doubt(history)]),
            self._evidence(),
            self._horizon(forecast),
            self._unmodelled(history, plan),
            unlike_training(self._model, self._bands, self._widest, history, forecast.level),
            self._load(commands, np.append(past - 1, changed[changed >= past]), when),
            self._step(commands, changed[moving], when),
            self._spacing(commands, changed[moving], sizes[moving], when),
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

    def _horizon(self, forecast: Forecast) -> Iterator[str]:
        """A long plan is supported if the forecast comes to rest, as the machine does."""
        longest = self._bands.longest_rollout_samples
        if forecast.time_s[-1] * self._layout.rate_hz > longest and not self._comes_to_rest:
            yield (
                f"The horizon of {forecast.time_s[-1]:.0f} s is longer than any calibrated "
                "rollout, and this model does not settle: up to "
                f"{self.longest_horizon_s:.0f} s is supported."
            )

    @cached_property
    def _comes_to_rest(self) -> bool:
        seen, samples = self._model.training_range, SETTLINGS_TO_REST * self._bands.settle_samples
        largest = self._model.events.magnitude(seen.changes).argmax()
        commands = np.repeat([seen.before[largest], seen.after[largest]], [1, samples], axis=0)
        left = self._model.forecast(commands)[-1] - self._model.settled(commands[-1:])[0]
        return bool((abs(left) < self._bands.band.quiet).all())

    def _unmodelled(self, history: History, plan: Plan) -> Iterator[str]:
        if plan_changes_q(plan.unmodelled_kvar, history, self._layout):
            yield Q_CHANGES

    def _load(self, commands: Floats, samples: Indices, when: When) -> Iterator[str]:
        for sample in samples[~self.loads.contains(commands[samples])]:
            yield (
                f"The load {when(sample)}, {self._layout.describe(commands[sample])}, "
                f"is outside the trained range: {self._ranges(self.loads, commands[sample])}."
            )

    def _step(self, commands: Floats, changed: Indices, when: When) -> Iterator[str]:
        """Each change by itself, and together with those that overlap it."""
        for reach in (1, self._bands.extremes.overlap_samples):
            changes = commands[changed] - commands[np.maximum(changed - reach, 0)]
            sizes, largest = self._model.events.magnitude(changes), self._largest(changes)
            outside, large = ~self.steps.contains(changes), sizes > largest
            wrong = np.flatnonzero(outside | large | self._thin(changes))
            if not len(wrong):
                continue
            # A ramp is wrong from some sample on, and is described at its worst.
            run = wrong[changed[wrong] < changed[wrong[0]] + reach]
            index = run[sizes[run].argmax()]
            first = changed[np.searchsorted(changed, changed[index] - reach, "right")]
            size = self._layout.describe(changes[index], signed=True)
            subject = f"The step {when(first)}, {size},"
            if first != changed[index]:
                within_s = reach / self._layout.rate_hz
                run_starts = changed[np.diff(changed, prepend=-2) > 1]
                began = run_starts[run_starts <= first][-1]
                subject = f"The change that begins {when(began)}, {size} within {within_s:.3g} s,"
            if outside[index]:
                ranges = self._ranges(self.steps, changes[index])
                yield f"{subject} is outside the trained steps: {ranges}."
            elif large[index]:
                most = self._layout.describe(
                    changes[index] * largest[index] / sizes[index], signed=True
                )
                yield f"{subject} is larger than the calibrated steps: up to {most}."
            else:
                yield (
                    f"{subject} has too little evidence: its direction needs "
                    f"{self._fewest_trained} training events and {_FEWEST_CALIBRATED} in "
                    "calibration."
                )

    def _largest(self, changes: Floats) -> Floats:
        return np.asarray(self._largest_by_way[rises(changes).astype(int)])

    def _thin(self, changes: Floats) -> Flags:
        """A command that barely moves agrees with either direction."""
        signs = np.sign(changes) * (abs(changes) > self._negligible)
        thin = np.zeros(len(changes), dtype=bool)
        for pattern in filter(any, product((-1, 0, 1), repeat=changes.shape[1])):
            trained = np.sum((self._trained_changes * pattern >= 0).all(axis=1))
            calibrated = np.sum(self._bands.changes[:, 0] * pattern[0] >= 0)
            if trained < self._fewest_trained or calibrated < _FEWEST_CALIBRATED:
                thin |= (signs == pattern).all(axis=1)
        return thin

    def _spacing(
        self, commands: Floats, changed: Indices, sizes: Floats, when: When
    ) -> Iterator[str]:
        """A blip, and small changes that keep their direction, may come at any pace."""
        rule, least = self._model.events, self.spacing_samples
        small = max([rule.threshold, *rule.magnitude_edges[:1]])
        large = changed[sizes > small]
        gaps = np.diff(large)
        crowded = large[1:][(gaps < least) & (gaps > rule.merge_gap_samples)]
        travel = np.append(0.0, sizes.cumsum())
        first = np.searchsorted(changed, changed - least, side="right")
        net = rule.magnitude(commands[changed] - commands[changed[first] - 1])
        turned = changed[travel[1:] - travel[first] > 1.5 * net + 2 * small]
        for sample in sorted([*crowded, *turned]):
            yield (
                f"The change {when(sample)} follows another too closely: the trained "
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

    def _ranges(self, region: Region, point: Floats) -> str:
        """The range that the point breaks: of the first command, or of the second at that value."""
        first, second = self._layout.commands[0], self._layout.commands[-1]
        channel, value, (low, high), where = (
            first,
            point[0],
            (region.lowest[0], region.highest[0]),
            "",
        )
        if len(point) == 2 and (span := region.second_range(point[0])):
            channel, value, (low, high), where = (
                second,
                point[1],
                span,
                f" at {point[0]:.5g} {first.unit}",
            )
        decimals = max(2 - int(np.log10(max(abs(low), abs(high), 1e-3))), 0)
        low_text, high_text = (told_apart(edge, value, decimals) for edge in (low, high))
        return f"{channel.title} {low_text} to {high_text} {channel.unit}{where}"
