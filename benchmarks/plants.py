"""Twins from one solo test each, joined, against their machines run together on one bus.

The allowances for the joining are chosen on the 50 Hz plants. Those at 60 Hz share no machine with
them, and judge the choice, as does ANDES.

python benchmarks/plants.py [andes | population]
"""

import sys
from dataclasses import replace
from functools import cache
from itertools import combinations, product
from time import process_time

import numpy as np
import pandas as pd
from population import FAMILIES, draw
from population.andes_bus import AndesBus
from population.bus import Bus, Event
from population.machine import RATE_HZ
from rivals import MOST_ANDES, breaks, population_twin
from scipy.ndimage import minimum_filter1d

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.judging.timing import longest_excursion
from gentwin.advice.plant import joined_bands, screener
from gentwin.learning.physics.joined.sharing import Member
from gentwin.params.limits import Duration
from gentwin.params.plant import SetParams

MACHINES, EACH_KIND, SECONDS = 10, 6, 15
HELD_S = 1.0  # a relay acts on power that lasts
POWER_SHARES = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4)
RELAYS = SetParams(workspace=".")
twin_of = cache(population_twin)


def population_plants():
    """Two to four neighbours in size. Sets whose speed is restored by pulses are left out."""
    pools, random = {}, np.random.default_rng(0)
    for family, number in product(FAMILIES[:-1], range(MACHINES)):
        machine = draw(family, number)
        if not (governor := machine.parts.governor[0])["restore_s"]:
            alike = machine.nominal_hz, governor["droop"] == 0
            pools.setdefault(alike, []).append(machine)
    for (_, isochronous), pool in pools.items():
        pool.sort(key=lambda machine: machine.rated_kw)
        for count in (2, 3, 4):
            for first in range(0, len(pool) - count + 1, count):
                machines = tuple(pool[first : first + count])
                drooping = all(m.parts.exciter["reactive_droop"][0] for m in machines)
                gains = random.uniform(0.02, 0.1), random.uniform(0.02, 0.05)
                yield Bus(machines, isochronous * gains[0], (not drooping) * gains[1])


def andes_plants():
    machines = [draw("andes", number) for number in range(MOST_ANDES)]
    return [AndesBus(sets) for count in (2, 3) for sets in combinations(machines, count)]


def joined(bus, tested_at):
    twins = [twin_of(machine, tested_at) for machine in bus.machines]
    pairs = zip(bus.machines, twins, strict=True)
    members = [Member(machine.name, twin.model, machine.rated_kw) for machine, twin in pairs]
    relays = {member.name: RELAYS for member in members}
    bands = [_rescaled(twin, twins[0]) for twin in twins]
    return screener.PlantScreener.of(members, bands, relays, isochronous=bus.sharing_line > 0)


def _rescaled(twin, first):
    """A twin's bands, as if it had the first one's nominal values. Its model is per unit."""
    pairs = zip(first.layout.outputs, twin.layout.outputs, strict=True)
    scale, bands = np.array([bus.base / own.base for bus, own in pairs]), twin.bands
    band, wander = bands.band, bands.wander
    band = replace(band, quiet_half_widths=scale * band.quiet, growth=scale * band.growth)
    wander = wander and replace(wander, below=scale * wander.below, above=scale * wander.above)
    return replace(bands, band=band, wander=wander)


def events_for(bus, random):
    """Steps either way, trips that the survivors can carry, and trips that they cannot."""
    rated = np.array([machine.rated_kw for machine in bus.machines])
    largest = np.average([machine.largest_step for machine in bus.machines], weights=rated)

    def load(share):
        return share * rated.sum() * np.array([1, np.tan(np.arccos(random.uniform(0.8, 1)))])

    for number in range(EACH_KIND):
        size = min(random.uniform(0.2, 1) * largest, 0.9)
        low = load(random.uniform(0.02, 0.95 - size))
        yield "step", Event(*(low, low + load(size))[:: 1 if number % 3 else -1])
        tripped = number % len(rated)
        left = 1 - rated[tripped] / rated.sum()
        # What a survivor takes on is a step, which is kept within what its maker states.
        carried = load(left * random.uniform(0.2, 1) * min(1, largest / (1 - left)))
        yield "trip", Event(carried, carried, tripped)
        too_much = load(min(left * random.uniform(1.02, 1.25), 1))
        yield "overload", Event(too_much, too_much, tripped)


def asked(bus, seed):
    kinds, events = zip(*events_for(bus, np.random.default_rng(seed)), strict=True)
    truths, first = bus.respond(events, SECONDS), bus.machines[0]
    sharing = "isochronous" if bus.sharing_line else "droop"
    group = "ANDES" if isinstance(bus, AndesBus) else f"{first.nominal_hz:g} Hz, {sharing}"
    for tested_at in (0.8, 1.0) if group == "ANDES" else [(0.8, 1.0)[seed % 2]]:
        plant, twin = joined(bus, tested_at), twin_of(first, tested_at)
        about = {"group": group, "plant": seed, "tested at": tested_at}
        for kind, event, truth in zip(kinds, events, truths, strict=True):
            yield about | {"kind": kind} | _answer(bus, plant, twin, event, *truth)


def _answer(bus, plant, twin, event, outputs, kw):
    first, limits = bus.machines[0], twin.limits("G2")
    rated = np.array([machine.rated_kw for machine in bus.machines])
    history, plan = History(np.array([event.before])), _plan(bus, event)
    found = plant.screen(history, plan, len(outputs) - 1, limits)
    forecast, stalls = found.forecast, bool(np.isnan(outputs).any())
    overloads = stalls or bool((kw[-1] > 1.005 * rated).any()) or _relay_acts(kw / rated)
    row = {"passes": found.verdict == "within_limits", "answered": bool(found.steps)}
    row |= {"overloads": overloads, "violates": overloads, "stalls": stalls}
    # With no limit on the bus, only the sets' ratings and relays can stop it.
    row["sets pass"] = row["answered"] and all(each.kind != "set" for each in found.findings)
    if stalls:
        return row
    # Any step in the load marks the event for the judge.
    marks = np.repeat([[0, 0], [first.rated_kw, 0]], [1, len(outputs) - 1], axis=0)
    truth = first.logged(outputs, marks, 0, steady_s=2)
    row["violates"] |= breaks(truth, twin, limits)
    nominal, seen = np.array([first.nominal_v, first.nominal_hz]), forecast.outputs[: len(kw) - 1]
    lowest, highest = truth.outputs.min(axis=0), truth.outputs.max(axis=0)
    row["V error"], row["f error"] = 100 * abs(seen.min(axis=0) - lowest) / nominal
    own = np.transpose([forecast.sets[f"{m.name}_p_kw"] for m in bus.machines])[: len(seen)]
    on_line = np.arange(len(rated)) != event.tripped
    row["kW error"] = 100 * np.sqrt((((own - kw[1:]) / rated)[:, on_line] ** 2).mean(axis=0)).max()
    if found.steps:
        bounds = np.array(
            [[(r.lowest.bound, r.highest.bound) for r in s.outputs.values()] for s in found.steps]
        )
        missed = np.maximum(bounds[..., 0].min(0) - lowest, highest - bounds[..., 1].max(0))
        row["holds"] = float((missed <= 0).all())
        for name, more in zip(
            joined_bands.JOINING_SHARES, missed / np.ptp(forecast.outputs, axis=0), strict=True
        ):
            row[f"{name} needs"] = joined_bands.JOINING_SHARES[name] + more
        row |= _power_holds(plant, forecast.spread, kw[1:].T, on_line)
    return row


def _plan(bus, event):
    trips = () if event.tripped is None else ((0.0, bus.machines[event.tripped].name),)
    return Plan(np.zeros(1), np.array([event.after]), np.zeros(1), np.zeros(1), trips=trips)


def _relay_acts(shares):
    over, reverse, edges_s = RELAYS.overload, RELAYS.reverse_power, np.arange(len(shares) + 1)
    settings = (
        Duration(-np.inf, over.level, over.delay_s),
        Duration(-reverse.level, np.inf, reverse.delay_s),
    )
    return any(
        (longest_excursion(shares.T, shares.T, each, edges_s / RATE_HZ)[0] > each.max_s).any()
        for each in settings
    )


def _power_holds(plant, spread, kw, on_line):
    """By allowance: whether the most and least that every set holds for a second is in bounds."""

    def held(low, high):
        sides = np.array([-low, high])[:, on_line]
        return minimum_filter1d(sides, round(HELD_S * RATE_HZ), mode="nearest").max(axis=-1)

    chosen, bounds = screener.POWER_SHARE, []
    for screener.POWER_SHARE in (0, 1):  # the bounds are linear in it
        bounds.append(screener.power_bounds(spread)[:, :, 0, : kw.shape[1]].swapaxes(0, 1))
    screener.POWER_SHARE = chosen
    # The start is common ground, and a relay's setting is not finer than this.
    rated = np.array([member.rated_kw for member in plant.model.members])
    truth = held(kw, kw) - 0.01 * rated[on_line]
    return {
        name: float((truth <= held(*(bounds[0] + share * (bounds[1] - bounds[0])))).all())
        for name, share in {"kW holds": chosen, **{f"kW at {s}": s for s in POWER_SHARES}}.items()
    }


def figures(rows):
    steps, trips = (rows[rows["kind"] == kind] for kind in ("step", "trip"))
    carried = rows[rows["kind"] != "overload"]
    overloads = rows[rows["overloads"] & (rows["kind"] != "step")]
    errors = {
        f"{name} %, {kind}": each[name].mean()
        for name in ("f error", "V error", "kW error")
        for kind, each in (("steps", steps), ("trips", trips))
    }
    return pd.Series(
        {"plants": rows["plant"].nunique(), "questions": len(rows)}
        | errors
        | {
            "answered %": 100 * carried["answered"].mean(),
            "bound holds %": 100 * carried["holds"].mean(),
            "kW bound holds %": 100 * carried["kW holds"].mean(),
            "G2 violations passed": (rows["violates"] & rows["passes"]).sum(),
            "of violations": rows["violates"].sum(),
            "overloading trips passed": overloads["sets pass"].sum(),
            "of overloading trips": len(overloads),
            "safe flagged %": 100 * (~rows["passes"][~rows["violates"]]).mean(),
        }
    )


def screen_ms(bus):
    plant, twin = joined(bus, 0.8), twin_of(bus.machines[0], 0.8)
    load = plant.rating.kw * np.array([0.4, 0.2])
    taken = []
    for _ in range(9):
        began = process_time()
        plant.screen(History(load[None]), _plan(bus, Event(load, load, 0)), 2000, twin.limits("G2"))
        taken.append(1e3 * (process_time() - began))
    return np.median(taken)


def main(only=None):
    plants = [] if only == "andes" else list(population_plants())
    plants += [] if only == "population" else andes_plants()
    rows = pd.DataFrame([row for seed, bus in enumerate(plants) for row in asked(bus, seed)])
    print("All figures are simulated.")
    print(rows.groupby("group").apply(figures).T.round(2).to_string())
    print(rows.groupby("tested at").apply(figures).T.round(2).to_string())
    choosing = rows[rows["group"].str.startswith("50") & (rows["kind"] != "overload")]
    print(
        "\nOn the 50 Hz plants, the shares of a swing that hold 97.5 % of each output's extremes:"
    )
    print(choosing.filter(like="needs").quantile(0.975).round(3).to_string())
    print("and how often the bounds on kW hold, by their allowance:")
    print(choosing.filter(like="kW at").mean().round(3).to_string())
    taken = [round(screen_ms(bus)) for bus in plants if len(bus.machines) == 4]
    print(f"\nA 10 s screen of a trip among four sets, in ms of CPU time: {sorted(taken)}")
    return rows


if __name__ == "__main__":
    main(*sys.argv[1:])
