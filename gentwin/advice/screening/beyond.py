"""Whether an answer reaches beyond the load test, and which step would settle it."""

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.screening.plan_steps import PlanSteps
from gentwin.advice.screening.results import BeyondTest
from gentwin.advice.screening.support import Support

_WORTH_SAYING_PU = 0.01  # of a bound, on a question that looks like the test


def reach_beyond(support: Support, history: History, plan: PlanSteps) -> BeyondTest | None:
    if not plan.model.rivals:
        return None
    layout, costs = plan.forecast.layout, plan.rivals_cost.max(axis=2)
    shares = (costs / [channel.base for channel in layout.outputs]).max(axis=1)
    # The fits differ a little on tested steps too, and to test those again would settle nothing.
    starts, ends = map(plan.model.felt, plan.sides)
    untested = ~support.allows_steps(starts, ends) | [s.kind == "pulse" for s in plan.steps]
    if (blamed := untested | (shares > _WORTH_SAYING_PU)).any():
        costs, shares = costs[blamed], np.where(blamed, shares, -1)
    step, causes = plan.steps[int(shares.argmax())], support.beyond_test(history, plan.forecast)
    if not causes and shares.max() > _WORTH_SAYING_PU:
        causes = [f"No tested step shows what the set does {step.during}."]
    if not causes:
        return None
    before, after = (
        dict(zip(layout.command_names, side[shares.argmax()].tolist(), strict=True))
        for side in (starts, ends)
    )
    if step.kind == "pulse":  # it ends where it began
        loads = plan.forecast.commands[np.searchsorted(plan.forecast.time_s, step.time_s)]
        after = dict(zip(layout.command_names, loads.tolist(), strict=True))
    elif step.kind == "hold":
        before = dict.fromkeys(before, 0.0)
    return BeyondTest(causes, layout.by_output(costs.max(axis=0)), before, after)
