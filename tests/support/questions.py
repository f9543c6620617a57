"""Ordinary questions, drawn at random, with what the simulator then does as the answer."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.testbed import MACHINES, Schedule, random_schedule, simulate_record

PLANS = ("steps", "ramps", "pulses", "trains", "long plans", "staged plans")
HISTORIES = ("no history", "steady history", "mid-transient history", "offset history")
RATE_HZ, LEAD_S, TAIL_S = 200, 24, 8


@dataclass(frozen=True)
class Question:
    machine: str
    family: str
    past: str
    seed: int
    lead: Schedule  # up to time 0
    trims: dict
    plan: Plan


def draw(machine, family, past, seed, power_factor=None):
    random = np.random.default_rng([seed, 12])
    rows = random_schedule(400, seed, MACHINES[machine])
    loads = np.column_stack([rows.p_kw, rows.q_kvar])
    if power_factor:
        loads[:, 1] = loads[:, 0] * np.tan(np.arccos(power_factor))
    loads = loads[np.sort(np.unique(loads[:, 0], return_index=True)[1])]
    time_s, targets, ramp_s, pulse_s = np.zeros(1), loads[2:3], 0.0, 0.0
    if family == "ramps":
        ramp_s = random.choice([0.2, 0.5, 1, 3, 10])
    elif family == "pulses":
        pulse_s = random.choice([0.4, 0.7, 1, 2])
    elif family == "trains":
        count = random.integers(4, 31)
        time_s, targets = (
            random.choice([3, 5, 8]) * np.arange(count),
            np.resize(loads[[2, 1]], (count, 2)),
        )
    elif family == "long plans":
        time_s, targets = np.cumsum([0, *random.uniform(100, 400, 3)]).round(), loads[2:6]
    plan = Plan(
        time_s.astype(float), targets, *(np.full(len(time_s), s) for s in (ramp_s, pulse_s))
    )
    ago_s = random.uniform(0.3, 2.5) if past == "mid-transient history" else LEAD_S - 2
    lead = Schedule([0, LEAD_S - round(ago_s, 2)], *loads[:2].T)
    trims = {}
    if past == "offset history":
        trims = {
            "voltage_trim_v": random.uniform(-4, 4),
            "frequency_trim_hz": random.uniform(-0.6, 0.6),
        }
    return Question(machine, family, past, seed, lead, trims, plan)


def replay(question, plan, phases):
    """The history up to now, and each output's lowest and highest value from then on."""
    lead, samples = question.lead, round((plan.end_s + TAIL_S) * RATE_HZ)
    present = np.array([lead.p_kw[-1], lead.q_kvar[-1]])
    loads = np.vstack([present, plan.sampled(present, samples, RATE_HZ)])
    changed = np.flatnonzero(np.diff(loads, axis=0).any(axis=1))
    schedule = Schedule(
        np.append(lead.time_s, LEAD_S + changed / RATE_HZ),
        np.append(lead.p_kw, loads[changed + 1, 0]),
        np.append(lead.q_kvar, loads[changed + 1, 1]),
    )
    plant = replace(MACHINES[question.machine], **question.trims)
    run = simulate_record(schedule, LEAD_S + samples / RATE_HZ, question.seed, plant, phases=phases)
    now = round((LEAD_S - run.start_s) * RATE_HZ)
    extremes = np.array([run.outputs[now:].min(axis=0), run.outputs[now:].max(axis=0)])
    if phases:
        extremes[:, 0] = run.phase_extremes[now:, 0].min(), run.phase_extremes[now:, 1].max()
    if question.past == "no history":
        return History(present[None]), extremes
    return History(run.commands[:now], run.outputs[:now]), extremes


def worst_percent(extremes, advisor):
    return 100 * abs(extremes / [channel.base for channel in advisor.layout.outputs] - 1).max()


def _screen(advisor, history, plan, percent):
    return advisor.screen(history, plan, plan.end_s + TAIL_S, f"{percent:.5f}%")


def _tightest_passing_percent(advisor, history, plan, found):
    percent = 0.0
    for _ in range(8):
        sides = (
            s for step in found.steps for r in step.outputs.values() for s in (r.lowest, r.highest)
        )
        percent = max(abs(side.bound_percent) for side in sides) + 1e-3
        found = _screen(advisor, history, plan, percent)
        if found.verdict == "within_limits":
            break
    return percent


def outcome(advisor, question, percent, replayed):
    """`replayed` is the question's own replay. A staged plan gets one of its own."""
    (history, extremes), plan = replayed, question.plan
    if question.family == "staged plans":
        rows = advisor.stage(history, plan.loads[0], None, f"{percent:.5f}%").plan
        if rows is not None:
            plan = Plan.of_steps(rows.time_s.to_numpy(), rows.to_numpy()[:, 1:])
            extremes = replay(question, plan, bool(advisor.screener.bands.phase_gap))[1]
    found, worst = _screen(advisor, history, plan, percent), worst_percent(extremes, advisor)
    grazed = np.nan
    if found.steps:
        grazed = worst > _tightest_passing_percent(advisor, history, plan, found)
    return {
        "family": question.family,
        "past": question.past,
        "violated": worst > percent,
        "passed": found.verdict == "within_limits",
        "refused": found.verdict == "out_of_support",
        "violated at the edge": float(grazed),
    }


def rates(outcomes):
    rows = pd.DataFrame(outcomes)
    return {
        "questions": len(rows),
        "violations": rows.violated.sum(),
        "violations passed": rows.passed[rows.violated].mean(),
        "passed plans that violate": rows.violated[rows.passed].mean(),
        "the same at the edge": rows["violated at the edge"].mean(),
        "safe plans flagged or refused": 1 - rows.passed[~rows.violated].mean(),
        "refused": rows.refused.mean(),
    }
