"""Coverage through the transient, and the gates' two error rates, over fresh pairs of runs.

python benchmarks/bands.py [MACHINE[:KIND]]...
"""

import sys

import pandas as pd
from andes_machine import andes_record
from common import print_table

from gentwin.learning.hankel.cross_fit import at_configuration
from gentwin.learning.modelling.training_range import event_rule_of
from support.pairs import bands_for, failed_gates, figures, fit_on, halved, params_for, run_of

PAIRS = 20
# The gates see a test of the stated size. Coverage is measured on a run this many times as long.
LONGER = 2
# Steps before the test, steps in it, and the shortest and longest hold in seconds.
SIZES = {
    "300 + 60": (300, 60, (3, 10)),
    "50 + 20": (50, 20, (3, 10)),
    "50 + 20, held 2 min": (50, 20, (115, 125)),
}


def simulated_pair(machine, pair, steps, test_steps, hold_s):
    seed = 10_000 + 100 * steps + 2 * pair
    return run_of(machine, steps, seed, hold_s), run_of(machine, test_steps, seed + 1, hold_s)


def andes_pair(machine, pair, steps, test_steps, hold_s):
    """ANDES is slow, so the pairs are stretches of one run, each under fresh measurement noise."""
    run, params = andes_record("random", pair), params_for("gas")
    starts = event_rule_of([run], params.layout, params.events).detect(run.commands).starts
    test_steps = min(test_steps, len(starts) - steps - 2)
    first = pair * (len(starts) - steps - test_steps - 2) // (PAIRS - 1)
    cut, last = starts[first + steps + 1], starts[first + steps + test_steps + 1]
    return run.part(starts[first] + 1, cut, 200), run.part(cut - 560, last, 200)


def judge(machine, kind, size):
    """The full search runs on the first pair, and the others are fitted with its settings."""
    params = params_for(machine, [kind])
    rows = []
    steps, test_steps, hold_s = size
    for pair in range(PAIRS):
        run, test = (andes_pair if machine == "andes" else simulated_pair)(
            machine, pair, steps, LONGER * test_steps, hold_s
        )
        fit = fit_on([run], params)
        if search := fit.choice.search:
            chosen = at_configuration(params.model, search.chosen)
            params = params.model_copy(update={"model": chosen})
        bands = bands_for(fit, [run], params)
        gated = test.part(0, len(test) // LONGER + fit.model.warm_up_samples, 200)
        variants = {
            "promoted": bands,
            "promoted, halved in the transient": halved(bands),
            "promoted, halved for 0.3 s": halved(bands, 60),
        }
        passed = {
            name: not failed_gates(fit.model, b, gated, params) for name, b in variants.items()
        }
        rows.append(figures(fit.model, bands, test) | passed)
    return pd.DataFrame(rows)


def shown(name, values):
    if name.startswith("promoted"):
        return f"{values.sum()} of {len(values)}"
    return f"{values.mean():.3g}" if "(" in name else f"{100 * values.mean():.1f}"


if __name__ == "__main__":
    for case in sys.argv[1:] or ("gas", "diesel", "diesel:physics", "andes"):
        machine, kind = f"{case}:hankel".split(":")[:2]
        sizes = list(SIZES)[: 2 if machine == "andes" or kind != "hankel" else None]
        found = [judge(machine, kind, SIZES[size]) for size in sizes]
        rows = [[name, *(shown(name, table[name]) for table in found)] for name in found[0]]
        print_table(f"{machine}, {kind}, simulated: {PAIRS} pairs", ["Steps", *sizes], rows)
