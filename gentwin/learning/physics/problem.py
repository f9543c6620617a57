"""The least-squares problem of one fit, and its solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.common.parallel import in_parallel
from gentwin.learning.physics import parameters
from gentwin.learning.physics.playback import Playback
from gentwin.learning.physics.runs import Runs
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.learning.physics.windows import Window

_DIFFERENCE = 1e-4
_TOLERANCE = 5e-3
_LONGEST_STEP = 0.2  # of a range: a leap may land where a limit is never reached
_LEAST_RESERVE = 0.1  # of the top load: a set is built to carry that much overload
_RECOVERED_SAG = 0.05  # of speed: and to have that reserve while it is this slow
_STALL_COST = 100.0
_DAMPINGS = 7.0 ** np.arange(-1.5, 2)  # four trial steps cost the kernel no more than one
_REFIT_DAMPINGS = np.array([100.0, 1e4])
_OUTLYING = 12.0  # typical errors. Beyond it, as in a stall, an error counts for less and less
_FIRST_DAMPING = 100.0


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats
    cost: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Problem:
    """The free parameters move as shares of their ranges. The rest stay as they are given."""

    path: SignalPath
    windows: Sequence[Window]
    free: Flags
    centre: Floats  # the values that the free ones are pulled to
    scales: Floats  # each output's typical error
    top_load: Floats  # per unit: the highest that the machine is known to carry
    pull: float = 2.0  # a move across a whole range costs this many standard errors

    def solve(self, values: Floats, rounds: int, slopes: Floats | None = None) -> Solution:
        """Levenberg and Marquardt's method within the ranges. `slopes` are the first, if known.

        SciPy's tries one step at a time. This tries a vector of them, and needs far fewer rounds.
        Slopes are dear, so each round takes a second step with Broyden's update of them.
        """
        values = self.moved(values, np.zeros((1, self.free.sum())))[0]
        damping, cost, idle = _FIRST_DAMPING, np.inf, 0
        for number in range(rounds):
            if number or slopes is None:
                residuals, slopes = self.linearised(values)
            else:
                residuals = self.residuals(values[None])[:, 0]
            before = cost = float(residuals @ residuals)
            for _ in range(2):
                dampings = damping * _DAMPINGS
                trials = self.moved(values, self._steps(values, residuals, slopes, dampings))
                found = self.residuals(trials)
                costs = (found**2).sum(axis=0)
                best = int(costs.argmin())
                damping = float(np.clip(dampings[best], 10, 1e6))
                if not costs[best] < cost:
                    continue
                step = (parameters.to_shares(trials[best]) - parameters.to_shares(values))[
                    self.free
                ]
                surprise = found[:, best] - residuals - slopes @ step
                slopes = slopes + np.outer(surprise, step / (step @ step + 1e-18))
                values, residuals, cost = trials[best], found[:, best], float(costs[best])
            idle = idle + 1 if cost > (1 - _TOLERANCE) * before else 0
            if idle == 2:
                break
        return Solution(values, cost, idle == 2)

    def on_a_few_steps(self, count: int) -> "Problem":
        """Evenly over the sizes, from the smallest to the largest."""
        sizes = [abs(w.loads[-1] - w.loads[max(w.step - 1, 0)]).sum() for w in self.windows]
        picks = np.unique(np.linspace(0, len(sizes) - 1, count).round().astype(int))
        return replace(self, windows=[self.windows[i] for i in np.argsort(sizes)[picks]])

    def rows_of(self, kept: Flags) -> Flags:
        """Which residuals remain with only these windows."""
        counts = [len(window.rows) * len(self.scales) for window in self.windows]
        return np.append(kept, True).repeat([*counts, self.free.sum() + 1])

    def errors(self, values: Floats) -> Floats:
        """The windows' in order, standardised: (rows, outputs, runs), a run for each of values."""
        errors = np.vstack(in_parallel(lambda half: half.errors(values), self._halves))
        errors /= self.scales[:, None]
        return errors

    @cached_property
    def _halves(self) -> list[Playback]:
        """One for each of two cores."""
        middle = len(self.windows) // 2
        halves = self.windows[:middle], self.windows[middle:]
        return [Playback(self.path, half) for half in halves if half]

    def squares(self, values: Floats) -> Floats:
        """(outputs, runs)."""
        return np.asarray((self.errors(values) ** 2).sum(axis=0))

    def residuals(self, values: Floats) -> Floats:
        """A column for each row of values: the windows' errors in order, then the priors."""
        errors = self.errors(values).reshape(-1, len(values))
        errors = _OUTLYING * np.arcsinh(errors / _OUTLYING)
        pull = self.pull * (parameters.to_shares(values) - parameters.to_shares(self.centre))
        # Or a fit that lacks the largest step could stall under a load that the machine carried.
        loaded = Runs.steady(values, self.path.step_s, self.top_load)
        sagged = (
            _RECOVERED_SAG * loaded["boost_speed_gain"] * loaded["boost_gain"] * loaded["boost"]
        )
        reserve = (loaded["smoke_limit"] - sagged - loaded["fuel"]) / max(self.top_load[0], 0.01)
        stall = _STALL_COST * np.maximum(_LEAST_RESERVE - reserve, 0)
        return np.vstack([errors, pull.T[self.free], stall])

    def linearised(self, values: Floats) -> tuple[Floats, Floats]:
        """The residuals, and their slopes by each free parameter's share."""
        steps = _DIFFERENCE * np.where(parameters.to_shares(values)[self.free] > 0.5, -1, 1)
        found = self.residuals(self.moved(values, np.vstack([0 * steps, np.diag(steps)])))
        return found[:, 0], (found[:, 1:] - found[:, :1]) / steps

    def moved(self, values: Floats, steps: Floats) -> Floats:
        shares = np.tile(parameters.to_shares(values), (len(steps), 1))
        shares[:, self.free] += steps
        return np.where(self.free, parameters.from_shares(shares.clip(0, 1)), values)

    def rescaled(self, values: Floats) -> "Problem":
        """With each output weighed by its own error at these values."""
        looks = sum(float((window.weights**2).sum()) for window in self.windows)
        scales = self.scales * np.sqrt(self.squares(values[None])[:, 0] / looks)
        least = 1e-5 * np.array([channel.base for channel in self.path.layout.outputs])
        return replace(self, scales=np.maximum(scales, least))

    def held_out_squares(self, values: Floats) -> Floats:
        """(windows, outputs): each one's errors after a round of the fit that lacks it."""
        (residuals, slopes), count = self.linearised(values), len(self.windows)
        lacking = map(self.rows_of, ~np.eye(count, dtype=bool))
        steps = [self._steps(values, residuals[k], slopes[k], _REFIT_DAMPINGS) for k in lacking]
        errors = self.errors(self.moved(values, np.vstack(steps)))
        edges = np.cumsum([len(window.rows) for window in self.windows[:-1]], dtype=np.int64)
        squares = np.array([each.sum(axis=0) for each in np.split(errors**2, edges)])
        squares = squares.reshape(count, len(self.scales), count, len(_REFIT_DAMPINGS))
        own = np.einsum("wowd->wod", squares)
        best = (squares.sum(axis=(0, 1)) - own.sum(axis=1)).argmin(axis=1)
        return np.asarray(own[np.arange(count), :, best])

    def _movable(self, values: Floats, gradient: Floats) -> Flags:
        shares = parameters.to_shares(values)[self.free]
        return np.asarray(np.where(gradient > 0, shares > 1e-9, shares < 1 - 1e-9))

    def _steps(self, values: Floats, residuals: Floats, slopes: Floats, dampings: Floats) -> Floats:
        gradient = slopes.T @ residuals
        movable = self._movable(values, gradient)
        curvatures, axes = np.linalg.eigh(slopes.T @ slopes * np.outer(movable, movable))
        steps = -(gradient * movable) @ axes / (curvatures + dampings[:, None]) @ axes.T
        return np.asarray(steps.clip(-_LONGEST_STEP, _LONGEST_STEP))
