"""The load test that a machine is given, and the questions that a site then asks of it."""

from dataclasses import dataclass

import numpy as np

from .machine import RATE_HZ

AFTER_LAST_S = 10.0


@dataclass(frozen=True)
class Question:
    kind: str
    start: tuple[float, float]  # kW and kvar
    rows: list[tuple[float, float, float]]  # from this time on, the whole load is this kW and kvar
    horizon_s: float

    def loads(self, rate_hz=RATE_HZ):
        """The case: its first row is the start, and time 0 is the next."""
        loads = np.tile(np.array(self.start, float), (1 + round(self.horizon_s * rate_hz), 1))
        for time_s, kw, kvar in self.rows:
            loads[1 + round(time_s * rate_hz) :] = kw, kvar
        return loads


def load_test(machine, power_factor, rate_hz=RATE_HZ):
    """Sixteen steps, each within the machine's ability."""
    step = machine.largest_step
    # A turbocharged engine has less air to spare under load, so makers allow less from there.
    upper = min(0.7 * step, 0.5)
    base = min(0.5, step)
    climb = np.linspace(step, 1, 5)[1:] if step < 0.6 else (0.25, 0.5, 0.75, 1.0)
    slow_s = 30 if machine.family in ("medium_speed", "lean_burn") else 20
    holds = [
        *[(0, 15), (step / 2, 15), (0, 15), (step, slow_s)],
        *[(share, 20) for share in climb],
        *[(1 - upper, 20), (1, slow_s), (0, slow_s)],  # from a high base; the full rejection
        *[(base, 20), (base + upper, slow_s), (base, 4), (base + upper, slow_s)],  # off and on
        *[(base / 2, 20), (0, 15)],
    ]
    shares, seconds = np.array(holds).T
    loads = np.outer(shares, _load(machine.rated_kw, power_factor))
    return np.repeat(loads, np.round(seconds * rate_hz).astype(int), axis=0)


def ordinary(machine, count, seed):
    """Block loads at power factors of 0.8 to 1, sheds and motor starts, from 5 to 60 % load."""
    return _ask(machine, count, [seed, 0], (_block, _shed, _motor))


def hard(machine, count, seed):
    """Large steps from any base, off-and-on within 10 s, staircases and cycles of 0.1 to 2 Hz."""
    return _ask(machine, count, [seed, 1], (_large_step, _off_and_on, _staircase, _cycle))


def _ask(machine, count, seed, kinds):
    """Each kind gives its start and its rows as shares of the rated kW."""
    random = np.random.default_rng([*seed, *machine.name.encode()])
    questions = []
    for number in range(count):
        kind = kinds[number % len(kinds)]
        start, changes = kind(machine, random)
        rows = [(round(t, 2), *(load * machine.rated_kw).tolist()) for t, load in changes]
        start = tuple((start * machine.rated_kw).tolist())
        horizon_s = float(np.ceil(rows[-1][0]) + AFTER_LAST_S)
        questions.append(Question(kind.__name__.lstrip("_"), start, rows, horizon_s))
    return questions


def _load(power, power_factor):
    return power * np.array([1.0, np.tan(np.arccos(power_factor))])


def _mixed(power, random):
    return _load(power, random.uniform(0.8, 1))


def _block(machine, random):
    start = _mixed(random.uniform(0.05, 0.6), random)
    largest = min(0.7 * machine.largest_step, 1 - start[0])
    return start, [(0.0, start + _mixed(random.uniform(0.03, largest), random))]


def _shed(machine, random):
    start = _mixed(random.uniform(0.05, 0.6), random)
    return start, [(0.0, start * random.uniform(0, 0.8))]


def _motor(machine, random):
    start = _mixed(random.uniform(0.05, 0.6), random)
    running = _load(random.uniform(0.02, 0.11), random.uniform(0.8, 0.9))
    locked_kva, power_factor = random.uniform(6, 7) * np.hypot(*running), random.uniform(0.2, 0.5)
    locked = _load(locked_kva * power_factor, power_factor)
    return start, [(0.0, start + locked), (random.uniform(0.5, 3), start + running)]


def _large_step(machine, random):
    size = min(random.uniform(0.7, 1.25) * machine.largest_step, random.uniform(0.8, 1))
    start = _mixed(random.uniform(0, 1 - size), random)
    return start, [(0.0, start + _mixed(size, random))]


def _off_and_on(machine, random):
    size = random.uniform(0.5, 1) * machine.largest_step
    rest = _mixed(random.uniform(0, 1 - size), random)
    start = rest + _mixed(size, random)
    return start, [(0.0, rest), (random.uniform(1, 10), start)]


def _staircase(machine, random):
    start = _mixed(random.uniform(0, 0.3), random)
    sizes = random.uniform(0.3, 0.7, random.integers(3, 6)) * machine.largest_step
    sizes *= min(1, (0.98 - start[0]) / sizes.sum())
    loads = start + np.cumsum([_mixed(size, random) for size in sizes], axis=0)
    gap_s = random.uniform(1, 5)
    return start, [(number * gap_s, load) for number, load in enumerate(loads)]


def _cycle(machine, random):
    size = random.uniform(0.2, 0.7) * machine.largest_step
    start = _mixed(random.uniform(0.1, 1 - size), random)
    high = start + _load(size, random.uniform(0.95, 1))
    period_s, duty = 1 / np.exp(random.uniform(np.log(0.1), np.log(2))), random.uniform(0.3, 0.7)
    changes = []
    for number in range(max(2, round(10 / period_s))):
        changes += [(number * period_s, high), ((number + duty) * period_s, start)]
    return start, changes
