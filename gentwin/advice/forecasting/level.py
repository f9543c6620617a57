"""The level at which a forecast starts, and what doubt about the present adds to its band."""

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.common.arrays import Floats
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.levels import Level, LevelRule
from gentwin.learning.modelling.interface import Model

# A history that ends farther than this from the model's own forecast is in some other transient.
_EXPLAINED_HALF_WIDTHS = 2.0
_RECENT_SHARE = 0.1  # of the time to settle
# At another frequency the volts-per-hertz knee comes sooner or later. This is a steep slope for it.
_VOLTS_PER_HERTZ_PU = 1.5


def present_level(model: Model, bands: Calibration, history: History) -> Level:
    quiet = bands.band.quiet
    rule = bands.levels or LevelRule.unlearnt(quiet, bands.settle_samples)
    if history.outputs is not None:
        errors = history.outputs - model.forecast(history.commands)
        events = model.events.detect(history.commands)
        level = rule.measured(errors, events, quiet, bands.coverage)
        recent = errors[-max(round(_RECENT_SHARE * bands.settle_samples), 1) :]
        widths = bands.band.half_widths(events, len(errors), len(errors) - len(recent))
        beyond = abs(recent - level.offset) - _EXPLAINED_HALF_WIDTHS * widths
        level = Level(level.offset, np.maximum(level.margin, 2 * beyond.max(axis=0)))
    elif history.stated is not None:
        errors = history.stated - model.settled(history.commands[-1:])[0]
        level = rule.stated(errors, quiet, bands.coverage)
    else:
        return rule.unmeasured(quiet, bands.coverage)
    return Level(level.offset, level.margin + knee_margin(model, level.offset))


def steady_at(model: Model, history: History, offset: Floats, load: Floats) -> History:
    """Steady running at another load, with the offset that `history` shows, if it shows any."""
    if history.outputs is None and history.stated is None:
        return History(load[None])
    unknown = 0.0 if history.stated is None else 0 * history.stated
    return History(load[None], stated=model.settled(load[None])[0] + offset + unknown)


def knee_margin(model: Model, offset: Floats) -> Floats:
    channels = model.layout.outputs
    if model.layout.output_names != ["voltage_v", "frequency_hz"]:
        return np.zeros(len(channels))
    share = abs(offset[1]) / channels[1].base
    return np.array([_VOLTS_PER_HERTZ_PU * share * channels[0].base, 0.0])
