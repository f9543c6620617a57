"""The paper's method from arrays to bands, on the simulated gas set.

    python examples/paper_method.py

It calls gentwin's inner packages to show how they fit together. They may change between releases.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from gentwin.common.records import Record
from gentwin.learning.bands.held_out import held_out
from gentwin.learning.bands.sizing import calibrate_bands
from gentwin.learning.hankel.identify import identify, training_gram
from gentwin.learning.hankel.training import prepare_training
from gentwin.params import load_params
from gentwin.testbed import random_schedule, simulate_record

params = load_params(Path(__file__).parent / "paper" / "params.yaml")
layout = params.layout


def run(seconds: float, seed: int) -> Record:
    """Two arrays at 200 Hz: voltage and frequency, and P and Q. Put your own here."""
    simulated = simulate_record(random_schedule(seconds, seed), seconds, seed)
    return Record(outputs=simulated.outputs, commands=simulated.commands)


train, calibration, test = run(2400, seed=1), run(600, seed=2), run(300, seed=3)

# 1. Find the load events, and make the command features and the sample weights.
training = prepare_training([train], layout, params.model, params.events)

# 2. Reduce the Hankel matrix to its leading directions, and regress the next state on this one.
(model,) = identify(training, training_gram(training, params.model), params.model)

# 3. Size a joint band for each context from the errors on a run that the model has not seen.
forecasts = held_out(model, [calibration])
band = calibrate_bands(forecasts, layout, model.training_range, params.bands, run_levels=False).band

# 4. Forecast a third run from its commands, with no measurement fed back.
warm_up = model.warm_up_samples
forecast, truth = model.rollout_record(test), test.outputs[warm_up:]
half_width = band.half_widths(model.events.detect(test.commands), len(test), warm_up)
coverage = (abs(truth - forecast) <= half_width).all(axis=1).mean()
print(f"Joint coverage on simulated data: {coverage:.1%}, for a target of {band.coverage:.0%}")

shown = slice(layout.samples_in(30))
time_s = np.arange(len(forecast))[shown] / layout.rate_hz
figure, column = plt.subplots(2, sharex=True, figsize=(8, 4.5), layout="constrained")
for index, (axes, channel) in enumerate(zip(column, layout.outputs, strict=True)):
    middle, half = forecast[shown, index], half_width[shown, index]
    axes.fill_between(time_s, middle - half, middle + half, alpha=0.25, label="90 % band")
    axes.plot(time_s, truth[shown, index], "k", linewidth=0.5, label="logged")
    axes.plot(time_s, middle, label="forecast")
    axes.set_ylabel(channel.label)
column[-1].set_xlabel("Time (s)")
column[0].set_title("The paper's method, on simulated data")
figure.legend(*column[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.savefig("paper_method.png")
