"""An islanded gas turbine in ANDES, a simulator that shares no code or equations with gentwin's.

`python benchmarks/andes_machine.py` fills the cache in build/andes. Reading it needs no ANDES.
"""

from pathlib import Path

import numpy as np
from population.andes_islands import advance, build
from scipy.interpolate import CubicSpline

CACHE = Path(__file__).resolve().parents[1] / "build" / "andes"
RUNS = ("acceptance", "random")

NOMINAL_V, NOMINAL_HZ, RATED_KVA = 277.0, 60.0, 225.0
RATE_HZ = 200.0
NOISE = (0.1, 0.01)  # V and Hz
# Both regulators droop. Voltage and frequency are nominal at this load.
TRIM_KW, TRIM_KVAR = 90.0, 45.0
MAX_KW, MAX_KVAR = 180.0, 120.0
ACCEPTANCE_PERCENT = (0, 40, 0, 60, 0, 80, 0, 100, 0, 50, 100, 50, 0, 70, 20, 90, 0)

# The solver's step starts short at each change of load, where the subtransient decays.
FIRST_STEP_S, STEP_GROWTH, LONGEST_STEP_S = 0.004, 1.15, 0.03
JUMP_S = 1e-6
RUN_IN_S = 20.0


def andes_record(name, noise_seed):
    """What the default preprocessing makes of the run's RMS log."""
    from gentwin.common.records import Record
    from gentwin.measurements.signals import Preprocessor
    from gentwin.params import Params

    preprocessor = Preprocessor(Params(), waveforms=False, input_rate_hz=RATE_HZ)
    block = preprocessor.push(*_readings(name, noise_seed))
    return Record(block.outputs, block.commands, float(block.time_s[0]))


def write_andes_log(path, name, noise_seed):
    """An RMS log at 200 Hz, as Parquet or CSV by the path's suffix."""
    import pandas as pd

    columns = ["time_s", "voltage_v", "frequency_hz", "p_kw", "q_kvar"]
    log = pd.DataFrame(np.column_stack(_readings(name, noise_seed)), columns=columns)
    log["simulated"] = np.int8(1)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    write = log.to_parquet if Path(path).suffix.lower() == ".parquet" else log.to_csv
    write(path, index=False)


def _readings(name, noise_seed):
    outputs, commands = _trajectory(name)
    noise = np.random.default_rng([noise_seed, RUNS.index(name)]).normal(0, NOISE, outputs.shape)
    return np.arange(len(outputs)) / RATE_HZ, (outputs + noise).round(4), commands


def _trajectory(name):
    """Noise-free outputs and the commands, each of shape (samples, 2)."""
    if name not in RUNS:
        raise ValueError(f"There is no ANDES run {name!r}; they are {', '.join(RUNS)}.")
    path = CACHE / f"{name}.npz"
    if not path.exists():
        loads, samples = _schedule(name)
        outputs = _simulate(loads, samples)
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial.npz")
        np.savez_compressed(partial, outputs=outputs, commands=np.repeat(loads, samples, axis=0))
        partial.replace(path)
    with np.load(path) as stored:
        return stored["outputs"], stored["commands"]


def _schedule(name):
    """Loads in kW and kvar, and for how many samples each is held."""
    if name == "acceptance":
        p_kw = MAX_KW * np.array(ACCEPTANCE_PERCENT) / 100
        return np.column_stack([p_kw, 0.75 * p_kw]), np.full(len(p_kw), round(15 * RATE_HZ))
    random = np.random.default_rng(1)
    loads = random.uniform(0, (MAX_KW, MAX_KVAR), (421, 2)).round(2)
    return loads, (random.uniform(3, 8, len(loads)) * RATE_HZ).round().astype(int)


def _simulate(loads, samples):
    system = _system()
    _hold(system, loads[0], RUN_IN_S)
    held = []
    for load, count in zip(loads, samples, strict=True):
        response = CubicSpline(*_hold(system, load, count / RATE_HZ))
        held.append(response(np.arange(count) / RATE_HZ))
    return np.concatenate(held)


def _hold(system, load, seconds):
    """Times since the load was switched, and the voltage and frequency at each."""
    system.PQ.Req.v[:], system.PQ.Xeq.v[:] = load / RATED_KVA
    times_s, step_s = [JUMP_S], FIRST_STEP_S
    while times_s[-1] + 1.5 * step_s < seconds:
        times_s.append(times_s[-1] + step_s)
        step_s = min(step_s * STEP_GROWTH, LONGEST_STEP_S)
    times_s.append(seconds)
    outputs = []
    for number, step_s in enumerate(np.diff(times_s, prepend=0)):
        advance(system, step_s, after_jump=number == 0)
        outputs.append((NOMINAL_V * system.Bus.v.v[1], NOMINAL_HZ * system.GENROU.omega.v[0]))
    return times_s, outputs


def _system():
    reactances = {"xd": 1.8, "xq": 1.7, "xd1": 0.22, "xq1": 0.4, "xd2": 0.15, "xq2": 0.15}
    windings = {"xl": 0.1, "ra": 0.005, "Td10": 4.0, "Tq10": 0.6, "Td20": 0.04, "Tq20": 0.06}
    fuel = {"R": 0.04, "T1": 0.4, "T2": 0.1, "T3": 3.0, "VMAX": 1.1, "VMIN": -0.1}
    design = {
        "trim": (TRIM_KW / RATED_KVA, TRIM_KVAR / RATED_KVA),
        "GENROU": {"M": 10.0, "D": 0.0, "S10": 0.1, "S12": 0.35, **reactances, **windings},
        "GAST": {"AT": 1.0, "KT": 2.0, **fuel},
        "SEXS": {"K": 200.0, "TATB": 0.15, "TB": 10.0, "TE": 0.1, "EMIN": 0.0, "EMAX": 6.0},
    }
    return build(design, islands=1)


if __name__ == "__main__":
    for run in RUNS:
        print(f"{run}: {len(_trajectory(run)[0]) / RATE_HZ:.0f} s", flush=True)
