"""Screen fresh steps and replay plans, with the simulator as truth."""

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.params.limits import resolve_limits
from gentwin.testbed import Schedule, random_schedule, simulate_record

NOMINAL = np.array([277.0, 60.0])
HOLD, HORIZON = 2000, 1000  # samples


def step_test(count, seed):
    """A run of `count` steps between random loads, each held for 10 s."""
    loads = random_schedule(10 * count + 100, seed)
    changed = np.append(True, np.diff(loads.p_kw) != 0)
    p_kw, q_kvar = loads.p_kw[changed][: count + 1], loads.q_kvar[changed][: count + 1]
    return simulate_record(
        Schedule(10.0 * np.arange(count + 1), p_kw, q_kvar), 10 * count + 10, seed
    )


def steps_of(run):
    return np.flatnonzero(np.diff(run.commands[:, 0])) + 1


def worst_percent(outputs):
    return 100 * abs(outputs / NOMINAL - 1).max()


def limits_of(screener, percent):
    return resolve_limits(f"{percent:.4f}%", screener.model.layout)


def screen_each(screener, run, percent, measured):
    """Rates over the run's steps, by name."""
    limits, rule, rows = limits_of(screener, percent), screener.bands.extremes, []
    band = screener.bands.band
    for start in steps_of(run):
        past, truth = slice(max(start - 2 * HOLD, 0), start), run.outputs[start : start + HORIZON]
        history = History(run.commands[past], run.outputs[past])
        history = history if measured else History(run.commands[start - 1 : start])
        plan = Plan.of_steps(np.zeros(1), run.commands[start : start + 1])
        screening = screener.screen(history, plan, HORIZON, limits)
        commands = run.commands[start - 1 : start + HORIZON]
        unit = band.half_widths(screener.model.events.detect(commands), HORIZON + 1, 1)
        forecast = screening.forecast
        envelope = rule.envelope(forecast.outputs.T, unit.T, band.quiet, overlap=0)
        score = envelope.reaching(truth.min(axis=0), truth.max(axis=0)).max()
        inside = ((forecast.low <= truth) & (truth <= forecast.high)).all(axis=1)
        rows.append(
            (
                worst_percent(truth) > percent,
                screening.verdict == "within_limits",
                screening.verdict == "out_of_support",
                worst_percent(forecast.outputs) <= percent,
                score <= (rule.fresh_multiplier if measured else rule.open_multiplier),
                inside[:60].mean(),
                (forecast.half_widths[:60] / unit[:60]).mean(),
                np.hypot(*(commands[1] - commands[0])),
                score,
                envelope.reaching(*np.outer([1 - percent / 100, 1 + percent / 100], NOMINAL)).min(),
            )
        )
    table = np.array(rows).T
    violated, passed, refused, point_passed, held = table[:5].astype(bool)
    # With hindsight: the narrowest bound that holds for 90 % of these very steps.
    hindsight_flags = np.quantile(table[8], 0.9) > table[9]
    return {
        "violating": violated.mean(),
        "violations passed": passed[violated].mean(),
        "safe steps flagged or refused": 1 - passed[~violated].mean(),
        "the same with hindsight": hindsight_flags[~violated].mean(),
        "all steps refused": refused.mean(),
        "point forecast: violations passed": point_passed[violated].mean(),
        "point forecast: safe steps flagged": 1 - point_passed[~violated].mean(),
        "extremes bound held": held.mean(),
        "extremes bound held, largest quarter": held[
            table[7] >= np.quantile(table[7], 0.75)
        ].mean(),
        "band coverage, first 0.3 s": table[5].mean(),
        "band width, first 0.3 s, of the full width": table[6].mean(),
    }


def replay(start, commands, noise_seed):
    """What the simulator does under sampled commands, after steady running at `start`."""
    loads = np.vstack([start, commands])
    rows = np.append(0, np.flatnonzero(np.diff(loads, axis=0).any(axis=1)) + 1)
    schedule = Schedule(np.append(0, 2 + (rows[1:] - 1) / 200), *loads[rows].T)
    run = simulate_record(schedule, 2.1 + len(commands) / 200, noise_seed)
    first = round((2 - run.start_s) * 200)
    return run.outputs[first : first + len(commands)]
