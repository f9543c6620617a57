"""How deep does the frequency dip as the step grows, and where does the twin stop passing it?

gentwin demo --machine diesel
python examples/dip_by_step.py gentwin-demo-diesel
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import gentwin

LOWEST_HZ = 46.5

twin = gentwin.load(sys.argv[1])
steps_kw = np.linspace(10, 300, 59)
loads = [(p_kw, 0.75 * p_kw) for p_kw in steps_kw]  # at power factor 0.8
found = twin.screen_many(None, loads, limits={"frequency_hz": (LOWEST_HZ, None)}, start=(0, 0))
largest_kw = steps_kw[found["verdict"] == "within_limits"].max()
print(f"The largest of these steps that passes is {largest_kw:.0f} kW.")

figure, axes = plt.subplots(figsize=(8, 3.5), layout="constrained")
axes.plot(steps_kw, found["frequency_hz_lowest"], label="forecast")
axes.plot(steps_kw, found["frequency_hz_lowest_bound"], "--", label="bound on extremes")
axes.axhline(LOWEST_HZ, color="tab:red", label="limit")
axes.axvspan(0, largest_kw, color="tab:green", alpha=0.1, label="within limits")
axes.set(xlabel="Step from no load (kW)", ylabel="Lowest frequency (Hz)", xlim=(0, None))
axes.set_title(f"A twin trained on {'simulated' if twin.simulated else 'measured'} data")
axes.legend()
figure.savefig("dip_by_step.png")
