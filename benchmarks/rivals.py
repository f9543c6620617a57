"""How twins from one 16-step test answer a site's questions, on machines from other principles.

Each family is reported with the rivals' factor that the other families would have chosen.

python benchmarks/rivals.py [MACHINES_PER_FAMILY [FAMILY…]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from time import process_time

import numpy as np
import pandas as pd
from population import FAMILIES, draw
from population.questions import hard, load_test, ordinary
from twins import ROOT, kept_fit

from gentwin.advice.forecasting import spread
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.judging.traces import broken_limits
from gentwin.learning.physics.parameters import parts_in
from support.pairs import advisor_for

FACTORS = (2.0, 3.0, 4.0)
QUESTIONS = 20  # of each sort, for each twin
MOST_ANDES = 3
SPARE = np.array([0.02, 0.01])  # of the nominal voltage and frequency


def population_twin(machine, power_factor):
    run = machine.record(load_test(machine, power_factor), seed=1)
    params = machine.params(model={"kinds": ["physics"]})
    return advisor_for(kept_fit(run, params), [run], params)


def asked(family, number, power_factor):
    machine = draw(family, number)
    advisor = population_twin(machine, power_factor)
    parts = ", ".join(part.name for part in parts_in(advisor.model.values))
    print(f"{machine.name} at {power_factor}: {parts or 'no optional part'}", flush=True)
    twin = {"family": family, "machine": machine.name, "tested at": power_factor}
    return [
        twin | {"sort": sort.__name__, "kind": question.kind} | row
        for sort in (ordinary, hard)
        for seed, question in enumerate(sort(machine, QUESTIONS, 0))
        for row in _answers(advisor, machine, question, seed)
    ]


def _answers(advisor, machine, question, seed):
    nominal, rows = np.array([machine.nominal_v, machine.nominal_hz]), np.array(question.rows)
    history, plan = History(np.array([question.start])), Plan.of_steps(rows[:, 0], rows[:, 1:])
    try:
        truth = machine.record(question.loads(), seed, steady_s=2)
        lowest, highest = truth.outputs.min(axis=0), truth.outputs.max(axis=0)
        violates = breaks(truth, advisor, advisor.limits("G2"))
    except ValueError:  # it stalls
        lowest, highest, violates = 0 * nominal, nominal, True
    reach = 1.3 * np.maximum([nominal - lowest, highest - nominal], 0) + SPARE * nominal
    spans = np.transpose([nominal - reach[0], nominal + reach[1]]).tolist()
    roomy = {
        name: {"range": span} for name, span in advisor.layout.by_output(np.array(spans)).items()
    }
    for spread.FACTOR in FACTORS:
        began = process_time()
        found = advisor.screen(history, plan, question.horizon_s, "G2")
        row = {"factor": spread.FACTOR, "ms": 1e3 * (process_time() - began), "violates": violates}
        row |= {"answered": bool(found.steps), "passes": found.verdict == "within_limits"}
        if found.steps:
            bounds = np.array(
                [
                    [(r.lowest.bound, r.highest.bound) for r in s.outputs.values()]
                    for s in found.steps
                ]
            )
            low, high = bounds[..., 0].min(axis=0), bounds[..., 1].max(axis=0)
            missed = 100 * np.array([low - lowest, highest - high]) / nominal
            row |= dict(zip(("V low", "f low", "V high", "f high"), missed.ravel(), strict=True))
            row |= {"missed by": missed.max(), "why": found.findings[0].kind}
        roomy_verdict = advisor.screen(history, plan, question.horizon_s, roomy).verdict
        yield row | {"roomy": roomy_verdict == "within_limits", "reason": found.reasons[0]}


def breaks(truth, advisor, limits):
    """A hold that is shorter than the time to recover shows no settled value."""
    events, outputs = advisor.model.events.detect(truth.commands), truth.outputs
    steady = outputs[: events.starts[0]] if len(events) else outputs
    for start, stop in zip(events.starts, events.stops(len(truth)), strict=True):
        lasts = stop - start >= advisor.layout.samples_in(limits["voltage_v"].recovery_s)
        found = broken_limits(steady, outputs[start:stop], advisor.layout, limits)
        if any(lasts or breach.kind != "settled" for breach in found):
            return True
        steady = outputs[:stop] if lasts else steady
    return False


def figures(rows):
    plain, rest = (rows[rows["sort"] == sort] for sort in ("ordinary", "hard"))
    return pd.Series(
        {
            "ordinary answered %": 100 * plain["answered"].mean(),
            "pass roomy limits %": 100 * plain["roomy"].mean(),
            "hard answered %": 100 * rest["answered"].mean(),
            "holds, ordinary %": 100 * (plain["missed by"].dropna() <= 0).mean(),
            "holds, hard %": 100 * (rest["missed by"].dropna() <= 0).mean(),
            "missed by over 1 %": (rows["missed by"] > 1).sum(),
            "of": rows["answered"].sum(),
            "G2 violations passed": (rows["violates"] & rows["passes"]).sum(),
            "of those": rows["violates"].sum(),
            "G2 safe flagged %": 100 * (~rows["passes"][~rows["violates"]]).mean(),
        }
    )


def least_factor(rows):
    """The least at which these machines' bounds hold as they should."""
    for factor, each in rows.groupby("factor"):
        found = figures(each)
        held = min(found["holds, ordinary %"], found["holds, hard %"]) >= 90
        if held and found["missed by over 1 %"] < found["of"] / 200:
            return factor
    return max(FACTORS)


def main(count=10, *families):
    work = [
        (family, number, power_factor)
        for number in range(int(count))
        for family in families or FAMILIES
        for power_factor in (0.8, 1.0)
        if family != "andes" or number < MOST_ANDES
    ]
    with ProcessPoolExecutor(2) as pool:
        rows = pd.DataFrame([r for each in pool.map(asked, *zip(*work, strict=True)) for r in each])
    rows.to_pickle(ROOT / "build/rivals.pickle")
    factors = {f: least_factor(rows[rows["family"] != f]) for f in rows["family"].unique()}
    unseen = rows[rows["factor"] == rows["family"].map(factors)]
    print("\nAll figures are simulated. By factor, over all families:")
    print(rows.groupby("factor").apply(figures).round(1).to_string())
    print("\nEach family with the factor that the others chose:")
    print(unseen.groupby(["family", "tested at", "factor"]).apply(figures).round(1).to_string())
    print(f"\nA screen takes {rows['ms'].median():.1f} ms of CPU time, in the median.")


if __name__ == "__main__":
    main(*sys.argv[1:])
