"""Fit the equations by bounded least squares, on all the steps and without each fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from gentwin.common.arrays import Floats, Indices
from gentwin.common.errors import NotEnoughDataError
from gentwin.common.parallel import in_parallel
from gentwin.common.records import Record
from gentwin.learning.modelling.choice import Identified
from gentwin.learning.modelling.folds import Spans
from gentwin.learning.modelling.training_range import TrainingRange, training_range_of
from gentwin.learning.physics import parameters
from gentwin.learning.physics.identified import identified
from gentwin.learning.physics.model import Physics
from gentwin.learning.physics.runs import Runs
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.learning.physics.windows import Window, choose_steps, windows_around
from gentwin.measurements.signals.design import design_stages
from gentwin.params import Params

# A limit that no start reaches has no gradient, so the starts lie on both sides of each.
_STARTS = (
    {"unboosted_fuel": 0.45, "knee": 0.98, "windup_share": 0.9},
    {"unboosted_fuel": 0.45, "knee": 0.96, "windup_share": 0.1},
    {"unboosted_fuel": 0.8, "knee": 0.95, "inertia_s": 0.5, "impedance_share": 0.1},
    {"unboosted_fuel": 1.5, "knee_slope": 0.1, "inertia_s": 4, "governor_gain": 20},
)
_TRIAL_STEPS = 12
_TRIAL_EVALUATIONS, _EVALUATIONS, _FOLD_EVALUATIONS = 12, 60, 8
_TOLERANCE = 1e-3
_DIFFERENCE = 1e-4
_PULL = 2.0  # to the start values: a move across a whole range costs this many standard errors
_LEAST_RESERVE = 0.1  # of the top load: a set is built to carry that much overload
_STALL_COST = 100.0
_BASE_HEADROOM = 1.25


class NoConvergenceError(NotEnoughDataError):
    """The equations could not be brought to rest on this data."""


@dataclass(frozen=True, eq=False)
class PhysicsFit:
    model: Physics
    without: dict[Spans, Physics]  # by the fold that it lacks
    identified: list[Identified]


@dataclass(frozen=True, eq=False)
class _Problem:
    path: SignalPath
    windows: Sequence[Window]
    free: Indices
    prior: Floats  # every parameter's share of its range
    scales: Floats  # each output's typical error
    top_load: Floats  # per unit: the highest that the machine is known to carry

    def values(self, free_shares: Floats) -> Floats:
        shares = np.tile(self.prior, (*free_shares.shape[:-1], 1))
        shares[..., self.free] = free_shares
        return parameters.from_shares(shares)

    def errors(self, values: Floats) -> Floats:
        """(rows, outputs, runs). A lone run is done before a thread could start."""
        each = in_parallel if len(values) > 1 else map
        return np.vstack(list(each(lambda window: window.errors(self.path, values), self.windows)))

    def residuals(self, free_shares: Floats) -> Floats:
        return self._residuals(free_shares[None])[:, 0]

    def jacobian(self, free_shares: Floats) -> Floats:
        moves = _DIFFERENCE * np.eye(len(free_shares) + 1)[:, 1:]
        found = self._residuals(free_shares + moves)
        return (found[:, 1:] - found[:, :1]) / _DIFFERENCE

    def _residuals(self, free_shares: Floats) -> Floats:
        """A column for each row of shares."""
        values = self.values(free_shares)
        errors = (self.errors(values) / self.scales[:, None]).reshape(-1, len(values))
        pull = _PULL * (free_shares - self.prior[self.free]).T
        # Or a fit that lacks the largest step could stall under a load that the machine carried.
        loaded = Runs.steady(values, self.path.step_s, self.top_load)
        reserve = (loaded["smoke_limit"] - loaded["fuel"]) / max(self.top_load[0], 0.01)
        return np.vstack([errors, pull, _STALL_COST * np.maximum(_LEAST_RESERVE - reserve, 0)])

    def rescaled(self, free_shares: Floats) -> "_Problem":
        """With each output weighed by its own error at these values."""
        looks = sum(float((window.weights**2).sum()) for window in self.windows)
        errors = self.errors(self.values(free_shares[None]))[..., 0]
        least = 1e-5 * np.array([channel.base for channel in self.path.layout.outputs])
        return replace(self, scales=np.maximum(np.sqrt((errors**2).sum(axis=0) / looks), least))

    def solve(self, start: Floats, evaluations: int) -> tuple[Floats, float, bool]:
        """The shares, their cost, and whether the cost had stopped falling."""
        found = least_squares(
            self.residuals,
            np.clip(start, 1e-3, 1 - 1e-3),
            self.jacobian,
            bounds=(0, 1),
            x_scale=1.0,
            ftol=_TOLERANCE,
            max_nfev=evaluations,
        )
        return found.x, float(found.cost), bool(found.status > 0)


def fit_physics(records: Sequence[Record], folds: Sequence[Spans], params: Params) -> PhysicsFit:
    """A fold's fit starts from the fit on all, which saves most of the time and leaks little."""
    layout = params.layout
    warm_up = max(layout.samples_in(1.0), 3)
    records = [record for record in records if len(record) > warm_up]
    seen = training_range_of(records, layout, params.events, warm_up)
    path, steps = _signal_path(records, seen.loads, params), choose_steps(records, seen.rule)
    if not steps:
        raise NotEnoughDataError("The training data holds no load change. Add a log of load steps.")
    windows = list(windows_around(records, steps, seen.rule, path))
    problem, shares = _best_start(_first_problem(path, windows, seen))

    if any(window.period > 1 for window in windows):
        problem, shares = _best_logger(problem, shares)
        for _ in range(2):
            model = Physics(seen, problem.path, problem.values(shares))
            moved = [model.aligned(record) for record in records]
            windows = list(windows_around(moved, steps, seen.rule, problem.path))
            problem = replace(problem, windows=windows).rescaled(shares)
            shares = problem.solve(shares, _TRIAL_EVALUATIONS)[0]
    shares = problem.rescaled(shares).solve(shares, _EVALUATIONS)[0]
    problem = problem.rescaled(shares)
    shares, cost, converged = problem.solve(shares, _EVALUATIONS)
    if not converged or not np.isfinite(cost):
        raise NoConvergenceError(f"Its fit had not converged after {2 * _EVALUATIONS} trials.")

    def without(spans: Spans) -> Physics:
        kept = [window for window in windows if not window.is_within(spans, layout.rate_hz)]
        refit = shares
        if 0 < len(kept) < len(windows):
            refit = replace(problem, windows=kept).solve(shares, _FOLD_EVALUATIONS)[0]
        return Physics(seen, problem.path, problem.values(refit))

    model = Physics(seen, problem.path, problem.values(shares))
    fitted_folds = dict(zip(folds, in_parallel(without, folds), strict=True))
    slopes = np.zeros((len(problem.residuals(shares)), len(parameters.NAMES)))
    slopes[:, problem.free] = problem.jacobian(shares)
    others = [fold.values for fold in fitted_folds.values()]
    return PhysicsFit(model, fitted_folds, identified(model, slopes, others))


def _signal_path(records: Sequence[Record], loads: Floats, params: Params) -> SignalPath:
    """The ranges are per unit of the rating, unless the loads show that it cannot be right."""
    largest_kva, rated_kva = float(np.linalg.norm(loads, axis=1).max()), params.generator.rated_kva
    plausible = largest_kva / _BASE_HEADROOM <= rated_kva <= 10 * largest_kva
    log_rate_hz = max(record.log_rate_hz or params.layout.rate_hz for record in records)
    filters = design_stages(params, False, log_rate_hz).low_pass_hz
    return SignalPath(
        params.layout, rated_kva if plausible else largest_kva, filters, averaging=True
    )


def _first_problem(path: SignalPath, windows: Sequence[Window], seen: TrainingRange) -> _Problem:
    """The steady levels and the droop start from a straight line through the settled values."""
    names, layout = parameters.NAMES, path.layout
    loads = np.array([window.loads[-1, 0] for window in windows])
    settled = np.array([window.record.outputs[-1] for window in windows])
    starts: dict[str, float] = {}
    for channel, values in zip(layout.outputs, settled.T, strict=True):
        design = np.column_stack([np.ones(len(loads)), -loads])
        level, droop = np.linalg.lstsq(design, values / channel.base, rcond=None)[0]
        if channel.name == "voltage_v":
            starts |= {"no_load_voltage": level}
        else:
            starts |= {"no_load_speed": level, "droop": droop}
    fixed = set() if "voltage_v" in layout.output_names else set(parameters.NEEDING_VOLTAGE)
    if "frequency_hz" not in layout.output_names:
        fixed |= {"no_load_speed", "frequency_meter_lag_s"}
    free = np.flatnonzero([name not in fixed for name in names])
    prior = np.clip(parameters.to_shares(parameters.starting_values(**starts)), 0, 1)
    top_load = path.per_unit(seen.loads)[seen.loads[:, 0].argmax()]
    return _Problem(path, windows, free, prior, 0.03 * seen.peaks, top_load)


def _best_start(problem: _Problem) -> tuple[_Problem, Floats]:
    """Each start gets a short trial on a few of the steps, the largest among them."""
    sizes = [abs(w.loads[-1] - w.loads[max(w.step - 1, 0)]).sum() for w in problem.windows]
    picks = np.unique(np.linspace(0, len(sizes) - 1, _TRIAL_STEPS).round().astype(int))
    trial = replace(problem, windows=[problem.windows[i] for i in np.argsort(sizes)[picks]])
    prior = dict(zip(parameters.NAMES, parameters.from_shares(problem.prior), strict=True))
    starts = (parameters.to_shares(parameters.starting_values(**prior | s)) for s in _STARTS)
    tried = in_parallel(lambda start: trial.solve(start[problem.free], _TRIAL_EVALUATIONS), starts)
    return problem, min(tried, key=lambda found: found[1])[0]


def _best_logger(problem: _Problem, shares: Floats) -> tuple[_Problem, Floats]:
    """A log does not say whether its rows are means or samples, so both are tried."""
    tried = []
    for averaging in (True, False):
        variant = replace(problem, path=replace(problem.path, averaging=averaging))
        tried.append((variant, *variant.solve(shares, _TRIAL_EVALUATIONS)))
    variant, shares, _, _ = min(tried, key=lambda found: found[2])
    return variant, shares
