"""Why the present state of the machine is too unlike its training to forecast from."""

from collections.abc import Iterator

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.judging.wording import told_apart
from gentwin.common.arrays import Floats
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.levels import Level
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.training_range import roughness
from gentwin.measurements.frozen import frozen_output

_STRANGE_HALF_WIDTHS = 3.0
_STRANGE_SHARE = 0.05
_STRANGE_ROUGHNESS = 3.0
# Of nominal. Farther from its trained set point, a machine may respond in another way.
_TRUSTED_OFFSET = 0.03
_TRUSTED_OFFSETS = {"frequency_hz": 0.02}


def frozen_sensor(model: Model, outputs: Floats) -> str | None:
    usual = model.training_range.stillness
    return frozen_output(outputs, model.layout, usual, model.warm_up_samples)


def unlike_training(
    model: Model, bands: Calibration, widest: Floats, history: History, level: Level
) -> Iterator[str]:
    """`widest` holds the band's largest half-widths."""
    channels, settle = model.layout.outputs, bands.settle_samples
    trusted = np.array([c.base * _TRUSTED_OFFSETS.get(c.name, _TRUSTED_OFFSET) for c in channels])
    trusted += 2 * bands.levels.spread if bands.levels else 0
    # In a short history, a step just before its start may account for much of an offset.
    unknown_tail = 0 if history.outputs is None else max(1 - len(history.outputs) / settle, 0)
    for index in np.flatnonzero(
        abs(level.offset) > trusted + unknown_tail * model.training_range.peaks
    ).tolist():
        channel, most = channels[index], float(f"{trusted[index]:.3g}")
        source = "stated value" if history.outputs is None else "measured history"
        yield (
            f"The {source} of {channel.noun} is unlike anything seen: it is "
            f"{told_apart(abs(level.offset[index]), most)} {channel.unit} "
            f"{'above' if level.offset[index] > 0 else 'below'} the trained level, and an offset "
            f"of up to {most:g} is trusted. Check the reading and the set point, or add a log at "
            "this set point and refresh."
        )
    if history.outputs is None:
        return
    if frozen := frozen_sensor(model, history.outputs):
        yield frozen
    warm_up = model.warm_up_samples
    commands, measured = history.commands[-(warm_up + 3 * settle) :], history.outputs[-warm_up:]
    expected = model.forecast(commands)[-warm_up:] + np.clip(level.offset, -trusted, trusted)
    unknown = np.maximum(1 - np.arange(len(commands))[-warm_up:, None] / settle, 0)
    room = _STRANGE_HALF_WIDTHS * widest + unknown * model.training_range.peaks
    strays = (abs(measured - expected) > room).mean(axis=0) > _STRANGE_SHARE
    rough = roughness(measured) > _STRANGE_ROUGHNESS * model.training_range.roughness
    for index, channel in enumerate(channels):
        unlike = f"The measured history of {channel.noun} is unlike anything seen"
        if strays[index]:
            worst = (abs(measured - expected) - room)[:, index].argmax()
            yield (
                f"{unlike}: it reads {measured[worst, index]:.5g} {channel.unit} where this "
                f"load gives {expected[worst, index]:.5g} ± {room[worst, index]:.2g}."
            )
        elif rough[index]:
            yield f"{unlike}: it is far noisier than the training data. Is it preprocessed?"
