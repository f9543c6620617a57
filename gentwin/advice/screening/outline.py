"""The outline around the tested loads and steps, and where a plan leaves it."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from gentwin.advice.judging.wording import told_apart
from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.scaled import rises
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.region import Region
from gentwin.measurements.events import change_sizes

# Calibration has few events, so its largest is well short of training's by chance alone.
_CALIBRATED_SIZE_FACTOR = 1.3
_TESTED_SIZE_FACTOR = 1.02
_SPACING_FACTOR = 0.8
_MODELLED_SPACING_S = 0.25
_FEWEST_TRAINED = 5
_FEWEST_CALIBRATED = 3

When = Callable[[int], str]  # a sample's time, in words


class Outline:
    def __init__(self, model: Model, bands: Calibration) -> None:
        self._model, self._bands, self._layout = model, bands, model.layout
        seen, bases = model.training_range, np.array(model.events.bases)
        self._trained_changes = seen.changes
        # With rival fits the outline refuses nothing, and only says what the test held.
        self._known = "tested" if model.rivals else "trained"
        self._negligible = model.events.threshold * bases
        self.loads = Region.around(seen.loads, self._negligible)
        self.steps = Region.around(np.vstack([self._trained_changes, 0 * bases]), self._negligible)
        calibrated = model.events.magnitude(bands.changes).max(initial=0.0)
        self.largest_step_pu = _CALIBRATED_SIZE_FACTOR * float(calibrated)
        closest = seen.spacings.min(initial=bands.settle_samples)
        self._tested_spacing = max(int(_SPACING_FACTOR * closest), 1)
        self._fewest_trained = _FEWEST_TRAINED
        self._largest_by_way = np.full(2, self.largest_step_pu)
        if model.interpolates:
            # Its equations hold between the tested steps and for close ones, and no further.
            closest = min(closest, self._layout.rate_hz * _MODELLED_SPACING_S)
            sizes, up = model.events.magnitude(seen.changes), rises(seen.changes)
            tested = [_TESTED_SIZE_FACTOR * sizes[way].max(initial=0.0) for way in (~up, up)]
            self._fewest_trained = _FEWEST_CALIBRATED
            self._largest_by_way = np.minimum(self._largest_by_way, tested)
            self.largest_step_pu = float(self._largest_by_way.max())
        self.spacing_samples = max(int(_SPACING_FACTOR * closest), 1)

    def allows_steps(self, before: Floats, after: Floats) -> Flags:
        """Many single steps at once: (steps, commands) → (steps,)."""
        changes = after - before
        inside = self.loads.contains(after) & self.steps.contains(changes)
        small = self._model.events.magnitude(changes) <= self._largest(changes)
        return inside & small & ~self._thin(changes)

    def departures(self, commands: Floats, past: int, when: When) -> list[str]:
        """The first load, step and spacing in commands[past:] that is unlike the test."""
        changed, sizes = change_sizes(commands, self._model.events.bases)
        moving = sizes > self._model.events.noise_level
        causes = (
            self._load(commands, np.append(past - 1, changed[changed >= past]), when),
            self._step(commands, changed[moving], when),
            self._spacing(commands, changed[moving], sizes[moving], when),
        )
        return [first for cause in causes if (first := next(cause, None))]

    def _load(self, commands: Floats, samples: Indices, when: When) -> Iterator[str]:
        for sample in samples[~self.loads.contains(commands[samples])]:
            yield (
                f"The load {when(sample)}, {self._layout.describe(commands[sample])}, "
                f"is outside the {self._known} range: {self._ranges(self.loads, commands[sample])}."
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
                yield f"{subject} is outside the {self._known} steps: {ranges}."
            elif large[index]:
                most = self._layout.describe(
                    changes[index] * largest[index] / sizes[index], signed=True
                )
                known = "tested" if self._model.rivals else "checked"
                yield f"{subject} is larger than the {known} steps: up to {most}."
            elif self._model.rivals:
                yield f"{subject} goes a way that few tested steps did."
            else:
                yield (
                    f"{subject} has too little evidence: its direction needs "
                    f"{self._fewest_trained} steps to learn from and {_FEWEST_CALIBRATED} to "
                    "size the bands."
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
        rule = self._model.events
        # With rivals this refuses nothing, so it can keep to what was really tested.
        least = self._tested_spacing if self._model.rivals else self.spacing_samples
        small = max([rule.threshold, *rule.magnitude_edges[:1]])
        large = changed[sizes > small]
        gaps = np.diff(large)
        crowded = large[1:][(gaps < least) & (gaps > rule.merge_gap_samples)]
        travel = np.append(0.0, sizes.cumsum())
        first = np.searchsorted(changed, changed - least, side="right")
        net = rule.magnitude(commands[changed] - commands[changed[first] - 1])
        turned = changed[travel[1:] - travel[first] > 1.5 * net + 2 * small]
        for sample in sorted([*crowded, *turned]):
            if self._model.rivals:
                yield f"The change {when(sample)} follows another more closely than any tested."
                continue
            yield (
                f"The change {when(sample)} follows another too closely: the trained "
                f"spacing of steps is {least / self._layout.rate_hz:g} s or more."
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
        most_kvar = max(-self.loads.lowest[-1], self.loads.highest[-1])
        if channel.name == "q_kvar" and most_kvar <= self._negligible[-1]:
            return "the logs had no reactive load"
        decimals = max(2 - int(np.log10(max(abs(low), abs(high), 1e-3))), 0)
        low_text, high_text = (told_apart(edge, value, decimals) for edge in (low, high))
        span_text = f"only {low_text}" if low_text == high_text else f"{low_text} to {high_text}"
        return f"{channel.title} {span_text} {channel.unit}{where}"
