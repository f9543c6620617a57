"""Verdicts, bounds and staged plans, against the simulator as truth."""

import numpy as np
from common import print_table, refitted, selected_model

from gentwin.forecasting.history import History
from gentwin.forecasting.plans import Plan
from gentwin.params import Params
from gentwin.screening.screen import Screener
from gentwin.screening.staging import find_staging
from support.pairs import bands_for
from support.trials import (
    HORIZON,
    limits_of,
    replay,
    screen_each,
    step_test,
    steps_of,
    worst_percent,
)

STEPS, TWINS = 1000, 20


def verdicts(screeners, run, percent):
    found = {
        name: [screen_each(screener, run, percent, measured) for screener in screeners]
        for name, measured in (("Steady start", False), ("Measured history", True))
    }
    rows = [
        [key, *(f"{100 * np.mean([rates[key] for rates in mode]):.1f}" for mode in found.values())]
        for key in found["Steady start"][0]
    ]
    title = f"{STEPS} simulated steps, {TWINS} twins, limits ±{percent:.2f} %"
    print_table(title, ["Per cent", *found], rows)


def shared_out(screeners, run):
    """Each step of the run, with one of the twins."""
    for number, sample in enumerate(steps_of(run)):
        yield number, screeners[number % len(screeners)], *run.commands[sample - 1 : sample + 1]


def staged_plans(screeners, run, percent):
    kept, durations_s, unfound = [], [], 0
    for number, screener, start, target in shared_out(screeners, run):
        limits = limits_of(screener, percent)
        staging = find_staging(screener, History(start[None]), target, HORIZON, limits)
        unfound += staging.plan is None
        if staging.plan is not None and len(staging.plan) > 2:
            truth = replay(start, staging.screening.forecast.commands, 10_000 + number)
            kept.append(worst_percent(truth) <= percent)
            durations_s.append(staging.plan.time_s.iloc[-1])
    headers = ["Staged", "Kept their limits", "Median duration (s)", "No plan found"]
    row = [len(kept), sum(kept), f"{np.median(durations_s):.2f}", unfound]
    print_table("Staged plans replayed on the simulator", headers, [row])


def other_shapes(screeners, run, percent):
    shapes = {f"ramp over {s} s": (s, 0) for s in (0.2, 0.5, 1, 3)}
    shapes |= {f"pulse of {s} s": (0, s) for s in (0.4, 1)}
    rows = []
    for name, (ramp_s, pulse_s) in shapes.items():
        outcomes = []
        for number, screener, start, target in list(shared_out(screeners, run))[:300]:
            plan = Plan(np.zeros(1), target[None], np.array([ramp_s]), np.array([pulse_s]))
            found = screener.screen(
                History(start[None]), plan, HORIZON, limits_of(screener, percent)
            )
            if found.steps:
                truth = replay(start, found.forecast.commands, 20_000 + number)
                sides = [
                    [(r.lowest.bound, r.highest.bound) for r in s.outputs.values()]
                    for s in found.steps
                ]
                low, high = np.min(sides, axis=(0, 2)), np.max(sides, axis=(0, 2))
                missed = found.verdict == "within_limits" and worst_percent(truth) > percent
                outcomes.append((((low <= truth) & (truth <= high)).all(), missed))
        held, missed = np.sum(outcomes, axis=0) if outcomes else (np.nan, 0)
        rows.append([name, len(outcomes), f"{100 * held / max(len(outcomes), 1):.1f}", missed])
    headers = ["Plan", "Supported, of 300", "Bounds held (%)", "Violations passed"]
    print_table("Ramps and pulses replayed on the simulator", headers, rows)


if __name__ == "__main__":
    model = selected_model()
    fits = (refitted(model, 500 + number) for number in range(TWINS))
    screeners = [Screener(fit.model, bands_for(fit, [run], Params())) for fit, run in fits]
    run = step_test(STEPS, seed=400)
    worst = [worst_percent(run.outputs[start : start + HORIZON]) for start in steps_of(run)]
    for trial in (verdicts, staged_plans, other_shapes):
        trial(screeners, run, float(np.quantile(worst, 0.75)))
