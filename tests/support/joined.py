"""Members of a plant made from the diesel's twin, with some of its parameters replaced."""

from dataclasses import replace

import numpy as np

from gentwin.learning.physics.joined.sharing import Member
from gentwin.learning.physics.parameters import NAMES
from support.kinds import diesel_advisor


def member(name, size=1.0, **changes):
    """At a size of 1 it has 400 kW and 500 kVA."""
    model = diesel_advisor("physics").model
    values = model.all_values.copy()
    for parameter, value in changes.items():
        values[:, NAMES.index(parameter)] = value
    commands = tuple(replace(each, base=size * each.base) for each in model.layout.commands)
    layout = replace(model.layout, commands=commands)
    path = replace(model.path, layout=layout, base_kva=size * model.path.base_kva)
    seen = model.training_range
    seen = replace(seen, before=size * seen.before, after=size * seen.after)
    model = replace(model, training_range=seen, path=path, values=values[0])
    return Member(name, replace(model, rival_values=values[1:]), 400 * size)


def held(*loads_and_seconds):
    """Commands at 200 Hz."""
    loads, seconds = zip(*loads_and_seconds, strict=True)
    return np.repeat(np.array(loads, float), [round(200 * each) for each in seconds], axis=0)
