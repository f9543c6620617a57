"""Fit the equations by bounded least squares, on all the steps and without each fold."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.common.errors import NotEnoughDataError
from gentwin.common.parallel import in_parallel
from gentwin.common.records import Layout, Record
from gentwin.common.wording import counted
from gentwin.learning.modelling.choice import Identified
from gentwin.learning.modelling.folds import Spans
from gentwin.learning.modelling.training_range import TrainingRange, training_range_of
from gentwin.learning.physics import parameters
from gentwin.learning.physics.identified import identified
from gentwin.learning.physics.model import Physics
from gentwin.learning.physics.optional_parts import with_optional_parts
from gentwin.learning.physics.parameters import OPTIONAL_PARTS
from gentwin.learning.physics.problem import Problem
from gentwin.learning.physics.rival_fits import fit_rivals
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.learning.physics.starts import best_start
from gentwin.learning.physics.windows import MOST_STEPS, Window, choose_steps, windows_around
from gentwin.measurements.signals.design import design_stages
from gentwin.params import Params

_FEW_STEPS, _STEPS_OF_A_TEST = 20, 4
_TRIAL_ROUNDS, _ROUNDS, _FOLD_ROUNDS = 6, 40, 2
_BASE_HEADROOM = 1.25


class NoConvergenceError(NotEnoughDataError):
    """The equations could not be brought to rest on this data."""


@dataclass(frozen=True, eq=False)
class PhysicsFit:
    model: Physics
    without: dict[Spans, Physics]  # by the fold that it lacks
    identified: list[Identified]


def fit_physics(
    records: Sequence[Record],
    folds: Sequence[Spans],
    params: Params,
    say: Callable[[str], None] = lambda line: None,
) -> PhysicsFit:
    """A fold's fit starts from the fit on all, which saves most of the time and leaks little."""
    layout = params.layout
    warm_up = max(layout.samples_in(1.0), 3)
    records = [record for record in records if len(record) > warm_up]
    seen = training_range_of(records, layout, params.events, warm_up)
    path, steps = _signal_path(records, seen.loads, params), choose_steps(records, seen.rule)
    if not steps:
        raise NotEnoughDataError("The training data holds no load change. Add a log of load steps.")
    windows = list(windows_around(records, steps, seen.rule, path))
    problem = _first_problem(path, windows, seen)
    say(f"Trying several starts on {counted(len(steps), 'step')}")
    values = best_start(problem)

    if any(window.period > 1 for window in windows):
        say("Timing the steps between the log's rows")
        problem, values = _best_logger(problem, values)
        for _ in range(2):
            moved = [Physics(seen, problem.path, values).aligned(record) for record in records]
            windows = list(windows_around(moved, steps, seen.rule, problem.path))
            problem = replace(problem, windows=windows).rescaled(values)
            values = problem.solve(values, _TRIAL_ROUNDS).values
    problem = problem.rescaled(values)
    values = problem.solve(values, _TRIAL_ROUNDS).values
    problem = problem.rescaled(values)
    few, open_ = problem.on_a_few_steps(_FEW_STEPS), _open(layout)
    few, values = with_optional_parts(few, values, open_, say)
    say("Refining the best fit")
    problem = replace(problem, free=few.free).rescaled(values)
    best = problem.solve(values, _ROUNDS)
    if not best.converged or not np.isfinite(best.cost):
        raise NoConvergenceError(f"Its fit had not converged after {_ROUNDS} rounds.")

    own_slopes = problem.linearised(best.values)[1]

    def without(spans: Spans) -> Physics:
        kept = np.array([not window.is_within(spans, layout.rate_hz) for window in windows])
        refit = best
        if kept.any() and not kept.all():
            fewer = replace(problem, windows=list(compress(windows, kept)))
            refit = fewer.solve(best.values, _FOLD_ROUNDS, own_slopes[problem.rows_of(kept)])
        return Physics(seen, problem.path, refit.values)

    rivals = None
    if not _are_short_trials([records[number].run for number, _ in steps]):
        rivals = fit_rivals(problem.on_a_few_steps(_FEW_STEPS), best.values, open_, say)
    model = Physics(seen, problem.path, best.values, rivals)
    if folds:
        say(f"Fitting again with some steps left out, {len(folds)} times")
    fitted_folds = dict(zip(folds, in_parallel(without, folds), strict=True))
    slopes = own_slopes @ np.eye(len(parameters.NAMES))[problem.free]
    others = [fold.values for fold in fitted_folds.values()]
    return PhysicsFit(model, fitted_folds, identified(model, slopes, others))


def _are_short_trials(runs: Sequence[str]) -> bool:
    """By each step's run. Rivals would differ as the set-ups do, which held-out errors hold."""
    return len(runs) < MOST_STEPS and max(Counter(runs).values()) < _STEPS_OF_A_TEST


def _signal_path(records: Sequence[Record], loads: Floats, params: Params) -> SignalPath:
    """The ranges are per unit of the rating, unless the loads show that it cannot be right."""
    largest_kva, rated_kva = float(np.linalg.norm(loads, axis=1).max()), params.generator.rated_kva
    plausible = largest_kva / _BASE_HEADROOM <= rated_kva <= 10 * largest_kva
    log_rate_hz = max(record.log_rate_hz or params.layout.rate_hz for record in records)
    filters = design_stages(params, False, log_rate_hz).low_pass_hz
    return SignalPath(
        params.layout, rated_kva if plausible else largest_kva, filters, averaging=True
    )


def _open(layout: Layout) -> Flags:
    """The parameters that these outputs can say anything of."""
    fixed = set() if "voltage_v" in layout.output_names else set(parameters.NEEDING_VOLTAGE)
    if "frequency_hz" not in layout.output_names:
        fixed |= {"no_load_speed", "frequency_meter_lag_s"}
    return ~parameters.among(fixed)


def _first_problem(path: SignalPath, windows: Sequence[Window], seen: TrainingRange) -> Problem:
    """The steady levels and the droop start from a straight line through the settled values."""
    layout = path.layout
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
    optional = parameters.among({name for part in OPTIONAL_PARTS for name in part.names})
    shares = parameters.to_shares(parameters.starting_values(**starts)).clip(0, 1)
    top_load = path.per_unit(seen.loads)[seen.loads[:, 0].argmax()]
    free, centre = _open(layout) & ~optional, parameters.from_shares(shares)
    return Problem(path, windows, free, centre, 0.03 * seen.peaks, top_load)


def _best_logger(problem: Problem, values: Floats) -> tuple[Problem, Floats]:
    """A log does not say whether its rows are means or samples, so both are tried."""
    variants = [replace(problem, path=replace(problem.path, averaging=a)) for a in (True, False)]
    tried = in_parallel(lambda variant: (variant, variant.solve(values, _TRIAL_ROUNDS)), variants)
    variant, found = min(tried, key=lambda each: each[1].cost)
    return variant, found.values
