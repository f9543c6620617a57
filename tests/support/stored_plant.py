"""The questions whose answers are stored with the plant in tests/compatibility."""

import json
from dataclasses import replace

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.plant.plant import open_advisor

_START = np.array([[120.0, 90.0]])


def answers(plant):
    """Screenings, by name."""
    both, step = open_advisor(plant), Plan.of_steps(np.array([0.5]), 2 * _START)
    trip = replace(Plan.of_steps(np.array([0.5]), np.nan * _START), trips=((0.5, "b"),))
    asked = {
        "twin": (open_advisor(plant / "a"), _START, step),
        "step": (both, _START, step),
        "trip": (both, _START, trip),
        "overload": (both, 4 * _START, trip),
        "failed": (both.on_line("b"), _START, step),
    }
    return {
        name: advisor.screen(History(start), plan, 6.0, "15%")
        for name, (advisor, start, plan) in asked.items()
    }


def store_answers(plant):
    found = answers(plant)
    (plant / "verdicts.json").write_text(json.dumps({n: s.verdict for n, s in found.items()}))
    for name in ("twin", "step", "trip"):
        found[name].forecast.to_frame().to_csv(plant / f"forecast-{name}.csv", index=False)
