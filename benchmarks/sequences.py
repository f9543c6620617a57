"""Whether a twin from one test at one power factor sequences lists with motors, and safely.

python benchmarks/sequences.py [LISTS_PER_MACHINE]
"""

import sys
from dataclasses import replace
from itertools import pairwise
from time import process_time

import numpy as np
import pandas as pd
from population import FAMILIES, draw
from population.machine import RATE_HZ
from rivals import population_twin

from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.judging.traces import broken_limits
from gentwin.advice.sequencing.loads import Load, plan_of
from gentwin.advice.sequencing.motors import starting, usual_efficiency, usual_power_factor
from gentwin.advice.sequencing.obstacles import Survey
from gentwin.advice.sequencing.sequence import find_sequence, quickest
from support.load_lists import trials_for

SPARE = 0.2
HOLD_S = 20.0  # after the last change, and between loads in the simulator's own search
NOTHING = (0.0, Load("", 0.0, 1.0))  # opens a plan with the present load
STARTERS = {"direct": 0.4, "star-delta": 0.2, "autotransformer": 0.1, "soft": 0.15, "drive": 0.15}


def random_list(machine, random):
    """The present load, and three to seven more that bring the set to 35 to 85 % of its kW."""
    present_kw = random.uniform(0, 0.15) * machine.rated_kw
    total_kw = random.uniform(0.35, 0.85) * machine.rated_kw - present_kw
    loads = []
    for number, kw in enumerate(random.dirichlet([3] * random.integers(3, 8)) * total_kw):
        name, kw = f"load {number}", float(kw)
        if number and random.random() < 0.5:
            starter = "ups" if random.random() < 0.15 else None
            pf = round(random.uniform(0.85, 1), 2)
            surge = starting(starter, kw / pf, kw)[0] if starter else None
        else:
            starter = str(random.choice(list(STARTERS), p=list(STARTERS.values())))
            shaft_kw = kw * usual_efficiency(kw)
            pf = 0.95 if starter == "drive" else usual_power_factor(shaft_kw)
            surge, _ = starting(starter, kw / pf, shaft_kw, locked_rotor=random.uniform(5, 7.5))
        loads.append(Load(name, kw, pf, surge, starter=starter))
    return np.array([present_kw, 0.5 * present_kw]), loads


def tightened(limit, nominal):
    def nearer(edges):
        return edges and tuple(nominal + (1 - SPARE) * (edge - nominal) for edge in edges)

    low, high = nearer((limit.low, limit.high))
    recovery_s = limit.recovery_s and (1 - SPARE) * limit.recovery_s
    band = nearer(limit.recovery_band)
    return replace(limit, low=low, high=high, recovery_band=band, recovery_s=recovery_s)


def breaches(machine, layout, plan, limits, seed):
    """On the simulator, from steady running at the plan's first row."""
    constant = 0 * plan.loads if plan.kinds is None else plan.kinds[:, 2:]
    rows = np.hstack([plan.loads - constant, constant])  # the test's load is an impedance too
    samples = round((plan.end_s + HOLD_S) * RATE_HZ)
    loads = Plan.of_steps(plan.time_s, rows).sampled(rows[0], samples, RATE_HZ)
    try:
        truth = machine.record(loads, seed, steady_s=2)
    except ValueError:
        return ["It stalls."]
    starts = np.round((plan.time_s[1:] + 2 - truth.start_s) * RATE_HZ).astype(int)
    holds = list(pairwise([*starts, len(truth)]))
    found = [
        breach.text
        for a, b in holds
        for breach in broken_limits(truth.outputs[:a], truth.outputs[a:b], layout, limits)
    ]
    settled = [each[-1] for each in machine.respond([np.tile(row, (40, 1)) for row in rows[1:]])]
    return found + list(late_across_holds(truth.outputs, holds, settled, layout, limits))


def late_across_holds(outputs, holds, settled, layout, limits):
    """As in a screen, the clock runs on if the next change comes before the output is back."""
    for index, channel in enumerate(layout.outputs):
        limit, began = limits[channel.name], None
        for (start, stop), level in zip(holds, settled, strict=True):
            away = abs(outputs[start:stop, index] - level[index])
            strays = ~(away <= np.ptp(limit.recovery_band) / 2)
            if began is not None and strays.any():
                taken_s = (start + np.flatnonzero(strays)[-1] - began) / RATE_HZ
                if taken_s > limit.recovery_s:
                    yield f"{channel.title} took {taken_s:.2f} s to recover, over several changes."
            began = (began or start) if strays[-1] else None


def simulator_has_one(machine, layout, present, loads, limits, seed):
    """Last goes any load that passes on top of all the others, and so on back to the first."""
    left = sorted(loads, key=lambda load: load.peak_kva)
    while left:
        for load in left:
            running = [(0.0, replace(x, surge=None)) for x in left if x is not load]
            plan = plan_of([NOTHING, *running, (0.5, load)], present)
            if not breaches(machine, layout, plan, limits, seed):
                left.remove(load)
                break
        else:
            return False
    return True


def asked(machine, advisor, lists):
    preset, layout = "G2-GAS" if machine.family == "lean_burn" else "G2", advisor.layout
    limits = advisor.limits(preset)
    strict = {c.name: tightened(limits[c.name], c.base) for c in layout.outputs}
    for seed in range(lists):
        present, loads = random_list(machine, np.random.default_rng([seed, *machine.name.encode()]))
        began = process_time()
        survey = Survey(trials_for(advisor, present, preset), loads)
        found = quickest(survey)  # all of `sequence` but the remedies, which cost as much again
        row = {"machine": machine.name, "seconds": process_time() - began, "found": bool(found)}
        row["possible"] = simulator_has_one(machine, layout, present, loads, strict, seed)
        if found:
            plan = plan_of([NOTHING, *found], present)
            yield row | {"broken": " ".join(breaches(machine, layout, plan, limits, seed))}
        else:
            why = survey.nearest(survey.stuck[0]) if survey.stuck else survey.likeliest
            yield row | {"broken": "", "why": why[1].findings[0].kind}


def long_list(machine, advisor):
    """Five hundred loads that come to 70 % of the rated kW, four fifths of them motors."""
    sizes = np.random.default_rng(0).lognormal(0, 1.3, 500)
    starters = [None, "direct", "direct", "star-delta", "drive"] * 100
    loads = [
        Load(f"load {n}", kw, 0.85, starter and starting(starter, kw / 0.85, kw)[0], n % 4, starter)
        for n, (kw, starter) in enumerate(
            zip((0.7 * machine.rated_kw * sizes / sizes.sum()).tolist(), starters, strict=True)
        )
    ]
    began = process_time()
    found = find_sequence(trials_for(advisor, (0, 0), "G2"), loads).found
    print(f"500 loads on {machine.name}: found is {found}, in {process_time() - began:.1f} s.")


def figures(rows):
    given = rows[rows["found"]]
    return pd.Series(
        {
            "lists": len(rows),
            "possible with a fifth to spare": rows["possible"].sum(),
            "of those, found": given["possible"].sum(),
            "given": len(given),
            "kept their limits": (given["broken"] == "").sum(),
            "median ms": round(1e3 * rows["seconds"].median()),
        }
    )


def report(rows):
    rows = pd.DataFrame(rows)
    table = rows.groupby("machine").apply(figures)
    table.loc["all"] = figures(rows)
    print(f"All figures are simulated.\n{table.to_string()}")
    missed = rows[rows["possible"] & ~rows["found"]]
    print(f"Possible and not found, by cause: {missed['why'].value_counts().to_dict()}")
    for row in rows[rows["broken"] != ""].itertuples():
        print(f"Broken on {row.machine}: {row.broken}")


def main(lists=25):
    rows = []
    for number, power_factor in enumerate((0.8, 1.0)):
        for machine in (draw(family, number) for family in FAMILIES if family != "andes"):
            advisor = population_twin(machine, power_factor)
            rows += asked(machine, advisor, int(lists))
            if not number:
                long_list(machine, advisor)
    report(rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
