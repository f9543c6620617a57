"""How long an output has already been outside a limit when its history ends."""

import numpy as np

from gentwin.advice.judging.timing import last_stray, outside
from gentwin.advice.screening.bounding import Bounder
from gentwin.common.arrays import Flags, Floats
from gentwin.params.limits import Duration, Limit


def timer_edges_s(edges_s: Floats, bounder: Bounder, index: int, duration: Duration) -> Floats:
    """A forecast's `edges_s`, of which the first is when a relay's timer began to run."""
    history, rate_hz = bounder.history, bounder.model.layout.rate_hz
    if history.outputs is None:
        return edges_s
    values = history.outputs[:, index]
    running = _last_run((values < duration.low) | (values > duration.high))
    return np.append(edges_s[0] - running / rate_hz, edges_s[1:])


def recovering_samples(bounder: Bounder, index: int, limit: Limit) -> int:
    """For an output now outside its recovery band: since the change that took it there."""
    model, history = bounder.model, bounder.history
    if history.outputs is None:
        return 0
    values, nominal = history.outputs[:, index], model.layout.outputs[index].base
    settled = model.settled(history.commands[-1:])[:, index] + bounder.level.offset[index]
    if not (running := _last_run(outside(values, values, limit, settled, nominal))):
        return 0
    left, events = len(values) - running, model.events.detect(history.commands)
    causes = (events.starts <= left) & (events.ends > left - bounder.bands.settle_samples / 3)
    return len(values) - int(np.append(left, events.ends[causes])[-1])


def _last_run(flags: Flags) -> int:
    return len(flags) - int(last_stray(~flags))
