"""Short trials of a simulated 3 kW petrol set: a tachometer at 20 Hz, and a notebook."""

import numpy as np
import pandas as pd

RATE_HZ, RATED_KW, STEP_S = 20, 3.0, 0.005
# No-load speed in per unit, and the governor's lag. The last was set up slow and low.
SET_UPS = [(1.02, 0.16), (1.022, 0.15), (0.995, 0.24)]


def speeds_hz(steps, duration_s, rng, set_up=SET_UPS[0]):
    """A flyweight governor with 4 % droop. `steps` is [(time_s, kW), …], from time 0."""
    no_load, lag_s = set_up[0], set_up[1] * rng.uniform(0.93, 1.07)
    times_s, loads_kw = np.array(steps, dtype=float).T
    time_s = np.arange(0, duration_s, STEP_S)
    loads = loads_kw[np.searchsorted(times_s, time_s, "right") - 1] / RATED_KW
    throttle = torque = loads[0]
    speed, roughness, speeds = no_load - 0.04 * throttle, 0.0, []
    for load, kick in zip(loads, rng.normal(size=len(loads)), strict=True):
        speeds.append(speed)
        roughness += -roughness * STEP_S / 0.1 + 0.004 * kick
        throttle += STEP_S * (min(max((no_load - speed) / 0.04, -0.25), 1.25) - throttle) / lag_s
        torque += STEP_S * (throttle - torque) / 0.04
        speed += STEP_S * (torque + roughness - load - 3 * (speed - no_load + 0.04 * load)) / 2.4
    rows = slice(None, None, round(1 / RATE_HZ / STEP_S))
    return time_s[rows], 60 * np.array(speeds)[rows] + rng.normal(0, 0.04, len(time_s[rows]))


def write_trial(path, steps, noted_s, rng, set_up=SET_UPS[0], rough=True):
    """A rough one starts with cranking, and has false pulses."""
    time_s, speed_hz = speeds_hz(steps, steps[-1][0] + 12, rng, set_up)
    rpm = 60 * speed_hz
    if rough:
        cranking = 350 + 60 * np.sin(25 * time_s)
        rpm = np.where(time_s < 2, cranking, rpm - (rpm - 350) * np.exp(-abs(time_s - 2) / 0.5))
        rpm[:10], rpm[10] = 0, np.inf
        for row in rng.integers(8 * RATE_HZ, len(rpm) - 5, 2):
            rpm[row : row + rng.integers(1, 3)] *= rng.choice([0.5, 1.5, 2])
    rows = (f"{at:.2f},{value:.0f}" for at, value in zip(time_s, rpm, strict=True))
    path.write_text("\n".join(["time_s,Speed (rpm)", *rows, ""]))
    notes = (f"{at:g},{kw:g}" for at, (_, kw) in zip(noted_s, steps, strict=True))
    path.with_suffix(".commands.csv").write_text("\n".join(["time_s,p_kw", *notes, ""]))
    return path


def write_trials(folder, seed, rough=True):
    """Eighteen files. Two in three take the load off again. Gives each one's true steps."""
    rng, truth = np.random.default_rng(seed), {}
    for number in range(18):
        on_s = rng.uniform(16, 20)
        steps = [(0, 0), (on_s, 0.5 * (1 + number % 5)), (on_s + rng.uniform(10, 14), 0)]
        steps = steps[: 3 if number % 3 else 2]
        noted_s = [0, *(round(at + rng.uniform(-0.95, 0.95), 1) for at, _ in steps[1:])]
        set_up = SET_UPS[2 if number in (6, 7, 8) else number % 2]
        path = write_trial(folder / f"trial_{number:02}.csv", steps, noted_s, rng, set_up, rough)
        truth[path] = steps
    return truth


def screening_shares(twin, seed, cases=120):
    """Of fresh steps under limits of 2 to 7 %, with the present speed given and without."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(cases):
        before, after = rng.permutation([0, rng.uniform(0.5, 2.5)])
        set_up = SET_UPS[rng.choice(3, p=[5 / 12, 5 / 12, 1 / 6])]
        speed_hz = speeds_hz([(0, before), (1, after)], 6, rng, set_up)[1]
        percent, plan = rng.uniform(2, 7), pd.DataFrame({"time_s": [0], "p_kw": [after]})
        asked = {"limits": f"{percent:.3f}%", "start": (before,)}
        verdicts = (
            twin.screen(None, plan, **asked, present=present).verdict
            for present in ({"frequency_hz": speed_hz[RATE_HZ - 1]}, None)
        )
        violates = abs(speed_hz[RATE_HZ:] / 60 - 1).max() > percent / 100
        rows.append([violates, *(verdict == "within_limits" for verdict in verdicts)])
    violates, *passes = np.transpose(rows)
    return {
        name: {
            "safe flagged": 1 - passed[~violates].mean(),
            "violations passed": passed[violates].mean(),
        }
        for name, passed in zip(("speed given", "speed unknown"), passes, strict=True)
    }
