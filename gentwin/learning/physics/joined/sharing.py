"""How sets share a steady load. They start at equal shares of their ratings, as a site trims them.

By droop, a set gives (x + its trim) / its droop, where x is how far the bus has drooped. With a
load-sharing line, each gives the same share of its rated kW. Q is shared by rated kVA.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.physics.model import Physics
from gentwin.learning.physics.parameters import NAMES

ISOCHRONOUS_DROOP = 0.005  # a fitted droop under this is none
_WHOLLY_RESTORED = 0.8
_NO_DROOP = 1e-5
_SHARING_GAINS = (0.04, 0.015, 0.1)  # of a load-sharing line: the best guess, and the rivals' span
_LEAST_REACTIVE_DROOP = 0.03  # regulators in parallel are given at least this against each other
_LEAST_Q_REACTANCE = 0.08
_STEADY_ROUNDS = 8
# These belong to the bus, so every set takes the mean of them.
_COMMON = (
    *("no_load_speed", "no_load_voltage", "voltage_droop", "load_droop", "impedance_share"),
    *("restored_share", "restoring_lag_s", "restoring_rate_per_s"),
)


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    physics: Physics
    rated_kw: float
    droop: float | None = None  # at its rated kW, if the site runs it with another than its test
    stated_kva: float | None = None  # if the nameplate has changed since the fit

    @property
    def rated_kva(self) -> float:
        return self.stated_kva or self.physics.layout.commands[0].base

    @property
    def is_isochronous(self) -> bool:
        fitted = self.physics.named_values["droop"]
        return (fitted if self.droop is None else self.droop) < ISOCHRONOUS_DROOP


@dataclass(frozen=True, eq=False)
class Steady:
    """In per unit. Arrays are (fits, loads), and each set's own are (sets, fits, loads)."""

    voltage: Floats
    speed: Floats
    restored: Floats  # the trim of a power-management system
    p: Floats
    q: Floats
    knee: Floats  # what each set's volts-per-hertz slope takes off its set point


@dataclass(frozen=True, eq=False)
class Sharing:
    members: Sequence[Member]
    isochronous: bool
    fits: int  # the best of each member, and this many less one of their rivals

    @cached_property
    def bases_kva(self) -> Floats:
        return np.array([member.physics.path.base_kva for member in self.members])

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.bases_kva / self.bases_kva.sum())

    @cached_property
    def kw_shares(self) -> Floats:
        rated_kw = np.array([member.rated_kw for member in self.members])
        return np.asarray(rated_kw / rated_kw.sum() / self.weights)

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each parameter as it is on the bus: (sets, fits, 1)."""
        fitted = np.array([member.physics.all_values[: self.fits] for member in self.members])
        values = dict(zip(NAMES, fitted.transpose(2, 0, 1)[..., None], strict=True))
        # A set keeps the speed that it had at half load, whatever its droop becomes.
        half, restored = 0.5 * self.kw_shares[:, None, None] * 0.8, values["restored_share"]
        at_half = values["no_load_speed"] - values["droop"] * (1 - restored) * half
        droop, bases_kva = values["droop"], self.bases_kva
        for number, member in enumerate(self.members):
            if self.isochronous and member.physics.named_values["droop"] >= ISOCHRONOUS_DROOP:
                at_half[number] = 1  # its droop is switched off, and it holds the nominal speed
            if self.isochronous or member.is_isochronous:
                droop[number] = _NO_DROOP
            elif member.droop is not None:
                droop[number] = member.droop * bases_kva[number] / member.rated_kw
            elif restored[number, 0, 0] < _WHOLLY_RESTORED:
                # A fit may take part of a droop for restoration, and droop decides the sharing.
                droop[number, 1::2] *= 1 - restored[number, 1::2].clip(max=_WHOLLY_RESTORED)
        restored *= (restored > 0).all(axis=0)
        restored[:] = self._mean(restored)
        bus_droop = 1 / self._mean(1 / droop)
        values["no_load_speed"] = at_half + bus_droop * (1 - restored) * half
        values |= {name: self._mean(values[name]) + 0 * droop for name in _COMMON}
        least, most = _SHARING_GAINS[1:]
        gains = np.append(_SHARING_GAINS[0], np.geomspace(least, most, self.fits - 1))[:, None]
        return values | {
            "q_transient_reactance": np.maximum(
                values["q_transient_reactance"], _LEAST_Q_REACTANCE
            ),
            "kw_share": self.kw_shares[:, None, None] + 0 * droop,
            "sharing_gain": self.isochronous * gains + 0 * droop,
            "compensation": np.maximum(_LEAST_REACTIVE_DROOP - values["voltage_droop"], 0),
        }

    def speed_offsets(self, p: Floats) -> Floats:
        """The trims with which the sets share this P by rating."""
        droop = self.values["droop"]
        return np.asarray(droop * self.values["kw_share"] * p - p / self._mean(1 / droop))

    def steady(self, demands: Floats, on_line: Floats, trimmed_at: Floats | None = None) -> Steady:
        """Under each `load.Demand`, with `on_line` (loads, sets) of ones and zeros.

        They were trimmed with all on line, at the P of `trimmed_at` or else at this same load.
        """
        values, weights = self.values, (self.weights * on_line).T[:, None]
        whole, impedance, constant = demands.T.reshape(3, 2, 1, -1)
        constant = constant + (1 - values["impedance_share"][0]) * (whole - impedance - constant)
        voltage, droop = values["no_load_voltage"][0], values["droop"]
        for _ in range(_STEADY_ROUNDS):
            p, q = (whole - constant) * voltage**2 + constant
            offsets = self.speed_offsets(p if trimmed_at is None else trimmed_at)
            drooped = (p - (weights * offsets / droop).sum(axis=0)) / (weights / droop).sum(axis=0)
            restored = values["restored_share"][0] * drooped
            speed = values["no_load_speed"][0] + restored - drooped
            knee = values["knee_slope"] * np.maximum(values["knee"] - speed, 0)
            lost = values["voltage_droop"][0] * q + values["load_droop"][0] * p
            lost = (lost + (weights * knee).sum(axis=0)) / weights.sum(axis=0)
            voltage = np.maximum(values["no_load_voltage"][0] - lost, 0.2)
        own_p = (drooped + offsets) / droop
        if self.isochronous:
            own_p = values["kw_share"] * p / (weights * values["kw_share"]).sum(axis=0)
        closed = weights > 0
        return Steady(
            voltage, speed, restored, closed * own_p, closed * q / weights.sum(axis=0), knee
        )

    def _mean(self, values: Floats) -> Floats:
        return np.asarray(np.tensordot(self.weights, values, 1))
