"""Verdicts on ordinary questions, for each testbed and kind of model, against the simulator.

python benchmarks/screening.py [QUESTIONS] [MACHINE]...
"""

import sys

import numpy as np
from common import print_table
from twins import ALL_KINDS, twin

from support.pairs import advisor_for
from support.questions import HISTORIES, PLANS, draw, outcome, rates, replay, worst_percent

QUESTIONS = int(sys.argv[1]) if sys.argv[1:] else 2000
# Single steps are the commonest question, and long plans the slowest to replay.
SHARES = (0.3, 0.17, 0.17, 0.15, 0.08, 0.13)


def questions_on(machine):
    random = np.random.default_rng(0)
    for seed in range(50_000, 50_000 + QUESTIONS):
        question = draw(machine, random.choice(PLANS, p=SHARES), random.choice(HISTORIES), seed)
        yield question, replay(question, question.plan, phases=True)


def shown(name, value):
    return int(value) if name in ("questions", "violations") else f"{100 * value:.1f}"


for machine in sys.argv[2:] or ("gas", "diesel"):
    asked = list(questions_on(machine))
    for kind in ALL_KINDS:
        fit, run, params = twin(machine, 300, 1, (kind,), phases=True)
        advisor = advisor_for(fit, [run], params)
        steps = [worst_percent(found[1], advisor) for q, found in asked if q.family == "steps"]
        percent = float(np.quantile(steps, 0.75))
        rows = [outcome(advisor, question, percent, found) for question, found in asked]
        groups = {
            name: [r for r in rows if name in (r["family"], r["past"])]
            for name in PLANS + HISTORIES
        }
        table = {name: rates(group) for name, group in groups.items()}
        print_table(
            f"{machine}, {kind}: simulated, limits ±{percent:.2f} %",
            ["Per cent", *table["steps"]],
            [[name, *(shown(*pair) for pair in found.items())] for name, found in table.items()],
        )
