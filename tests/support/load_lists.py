"""Random load lists, an exhaustive search to compare with, and replays."""

from itertools import permutations

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.motors import starting
from gentwin.advice.sequencing.search import duration_s, is_passed, passing_whole
from gentwin.advice.sequencing.trials import Trials
from gentwin.testbed import MACHINES, Schedule, generator_params, simulate_record

STARTERS = ("direct", "star-delta", "soft", "drive")


def random_loads(seed, count, total_kw, motors=0.25):
    random = np.random.default_rng([seed, 13])
    sizes = random.dirichlet([3] * count) * total_kw * random.uniform(0.6, 1)
    loads = []
    for number, kw in enumerate(sizes.round(1).tolist()):
        starter = str(random.choice(STARTERS)) if random.random() < motors else None
        surge = starting(starter, kw, kw)[0] if starter else None
        kw = min(kw, total_kw / 5 / surge.multiple) if surge else kw
        pf = round(random.uniform(0.82, 0.98), 2)
        loads.append(Load(f"load {number}", kw, pf, surge))
    return loads


def trials_for(advisor, start, limits, least_wait_s=0.0):
    limits, history = advisor.limits(limits), History(np.array([start], dtype=float))
    return Trials(advisor.screener, history, advisor.horizon(None, 0, limits), limits, least_wait_s)


def exhaustive_s(trials, loads):
    """Every order, each load at the first of all its times that passes. None if no order does."""
    placed, finished = {(): ()}, []
    for order in permutations(loads):
        for count in range(1, len(order) + 1):
            if order[:count] not in placed:
                done = placed[order[: count - 1]]
                times_s = trials.times_after(done) if done is not None else ()
                tried = ((*done, (time_s, order[count - 1])) for time_s in times_s)
                placed[order[:count]] = next(
                    (s for s in tried if is_passed(trials.end_of(s))), None
                )
        finished += filter(None, [placed[order]])
    best_s = np.inf
    for schedule in sorted(finished, key=duration_s):
        if duration_s(schedule) < best_s and (whole := passing_whole(trials, schedule)):
            best_s = min(best_s, duration_s(whole))
    return best_s if finished else None


def replayed(machine, plan, seed, phases=False):
    """Each output's lowest and highest value on the simulator, under a table of held steps."""
    time_s = np.append(0, plan.time_s[1:] + 12)
    schedule = Schedule(time_s, plan.p_kw.to_numpy(), plan.q_kvar.to_numpy())
    run = simulate_record(schedule, time_s[-1] + 10, seed, MACHINES[machine], phases=phases)
    extremes = np.array([run.outputs.min(axis=0), run.outputs.max(axis=0)])
    if phases:
        extremes[:, 0] = run.phase_extremes[:, 0].min(), run.phase_extremes[:, 1].max()
    return extremes


def replayed_percent(machine, plan, seed, phases=False):
    generator = generator_params(MACHINES[machine])
    nominal = [generator.nominal_voltage_v, generator.nominal_frequency_hz]
    return 100 * abs(replayed(machine, plan, seed, phases) / nominal - 1).max()
