"""Try each optional part in turn, and keep those that forecast held-out steps better."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.common.parallel import in_parallel
from gentwin.common.wording import counted
from gentwin.learning.physics import parameters
from gentwin.learning.physics.parts.declaring import Part
from gentwin.learning.physics.problem import Problem

_ROUNDS = 4
_WORTH_IT = 0.03  # of the loss: a part must do better than chance would


def with_optional_parts(
    problem: Problem, values: Floats, open_: Flags, say: Callable[[str], None]
) -> tuple[Problem, Floats]:
    """`open_` marks the parameters that these logs can say anything of."""
    tried = [
        (part, dict(trial))
        for part in parameters.OPTIONAL_PARTS
        if (parameters.among(part.names) & open_).any()
        for trial in part.trials
    ]

    def added(attempt: tuple[Part, dict[str, float]]) -> tuple[float, Part, Problem, Floats]:
        (part, trial), own = attempt, parameters.among(attempt[0].names)
        start = np.where(own | parameters.among(trial), parameters.starting_values(**trial), values)
        wider = replace(problem, free=problem.free | own)
        # Only the part's own side of the set needs to give way to it.
        side = parameters.among(parameters.ELECTRICAL) == part.electrical
        found = replace(wider, free=wider.free & side).solve(start, _ROUNDS).values
        gains = (wider.squares(found[None]) / squares).prod() < 1 - 2 * _WORTH_IT
        return _loss(wider, found) if gains else np.inf, part, wider, found

    # All are tried alone. Those that gain are tried again beside the best of them.
    while tried:
        say(f"Trying {counted(len({part for part, _ in tried}), 'optional part')}")
        needed, squares = _loss(problem, values) - _WORTH_IT, problem.squares(values[None])
        results = sorted(zip(in_parallel(added, tried), tried, strict=True), key=lambda r: r[0][0])
        loss, kept, wider, found = results[0][0]
        if loss > needed:
            break
        say(f"Keeping the {kept.name}")
        problem = wider.rescaled(found)
        values = problem.solve(found, _ROUNDS).values
        tried = [each for result, each in results if result[0] < needed and each[0] is not kept]
    return problem, values


def _loss(problem: Problem, values: Floats) -> float:
    """The sum over outputs of the log of the steps' mean RMSE, so that one step cannot decide."""
    return float(np.log(np.sqrt(problem.held_out_squares(values)).mean(axis=0) + 1e-12).sum())
