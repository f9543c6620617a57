"""Screen a bus as one set is screened, and each set's own power against its protection."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.long_plans import NOTHING_SKIPPED, Skipped
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.judging.timing import longest_excursion
from gentwin.advice.plant.joined_bands import joined_bands
from gentwin.advice.screening.plan_steps import excursion_edges_s
from gentwin.advice.screening.results import Finding
from gentwin.advice.screening.screen import Screener
from gentwin.common.arrays import Flags, Floats
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.physics.joined.model import Joined
from gentwin.learning.physics.joined.sharing import Member
from gentwin.params.limits import Duration
from gentwin.params.plant import SetParams
from gentwin.params.ratings import Rating

# A set's power may be wrong by the rivals' disagreement times this, and by this share of how far
# it has moved since the start.
_POWER_FACTOR, _POWER_SHARE = 1.5, 0.05
_RATING_TOLERANCE = 1.005
_SAMPLES_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class PlantScreener(Screener):
    model: Joined
    protection: Mapping[str, SetParams] = field(default_factory=dict)  # by the set's name

    @classmethod
    def of(
        cls,
        members: Sequence[Member],
        bands: Sequence[Calibration],
        protection: Mapping[str, SetParams],
        *,
        isochronous: bool,
    ) -> "PlantScreener":
        model = Joined.of(members, isochronous=isochronous)
        rating = Rating(model.layout.commands[0].base, sum(member.rated_kw for member in members))
        joined = joined_bands(bands, model.best.sharing.weights, model.layout)
        return cls(model, joined, rating, protection=protection)

    def forecast(
        self, history: History, plan: Plan, samples: int, skipped: Skipped = NOTHING_SKIPPED
    ) -> Forecast:
        forecast = super().forecast(history, plan, samples, skipped)
        return replace(forecast, find_sets=partial(self._each_set, history, forecast))

    def set_cautions(self, history: History, forecast: Forecast) -> list[Finding]:
        running, inputs = self.model.rivals.after(history.commands), forecast.inputs
        pieces = np.split(inputs, range(_SAMPLES_AT_ONCE, len(inputs), _SAMPLES_AT_ONCE))
        edges = np.concatenate(
            [_edges(running.powers(p)[:, 0, ..., None]) for p in pieces], axis=-1
        )
        found = self._breaches(history, inputs[-1:], edges, excursion_edges_s(forecast))
        return [Finding("set", f"{name} {text}") for name, broken, text in found if broken[0]]

    def sets_pass(self, history: History, targets: Floats, edges_s: Floats) -> Flags:
        running, samples = self.model.rivals.after(history.commands), len(edges_s) - 1
        powers = running.branched(targets).powers(np.zeros((samples, 2)))
        edges = _edges(powers.reshape(samples, len(self.model.members), -1, len(targets)))
        found = self._breaches(history, targets, edges, edges_s)
        return np.asarray(~np.any([broken for _, broken, _ in found], axis=0))

    def _breaches(
        self, history: History, ends: Floats, edges: Floats, edges_s: Floats
    ) -> Iterator[tuple[str, Flags, str]]:
        """By set and cause: which plans break it, and how the first does."""
        steady = self.model.best.steady(ends, history.commands[0])
        for number, member in enumerate(self.model.members):
            (own, low, high), name = edges[number], member.name
            doubt = _POWER_SHARE * abs(own - own[:, :1]) * (own != 0)
            for relay, setting in _relays(self.protection[name], member.rated_kw).items():
                lasts_s, from_s = longest_excursion(low - doubt, high + doubt, setting, edges_s)
                how_long = f"for {lasts_s[0]:.3g} s" if lasts_s[0] < math.inf else "for good"
                text = f"may stay {setting.where} kW {how_long} from {from_s[0]:.2f} s, and its "
                text += f"{relay} protection trips after {setting.max_s:g} s."
                yield name, lasts_s > setting.max_s, text
            kw, kvar = (
                side[number, 0] * member.physics.path.base_kva for side in (steady.p, steady.q)
            )
            rated_kva = member.physics.layout.commands[0].base
            for left, rated, unit in (
                (kw, member.rated_kw, "kW"),
                (np.hypot(kw, kvar), rated_kva, "kVA"),
            ):
                text = f"would be left with {left[0]:.4g} {unit}, over its rated {rated:.4g}."
                yield name, left > _RATING_TOLERANCE * rated, text

    def _each_set(self, history: History, forecast: Forecast) -> dict[str, Floats]:
        powers = self.model.best.after(history.commands).powers(forecast.inputs, kinds=2)[..., 0]
        return {
            f"{member.name}_{command}": powers[:, kind, number]
            for number, member in enumerate(self.model.members)
            for kind, command in enumerate(forecast.layout.command_names)
        }


def _relays(settings: SetParams, rated_kw: float) -> dict[str, Duration]:
    over, reverse = settings.overload, settings.reverse_power
    return {
        "overload": Duration(-math.inf, over.level * rated_kw, over.delay_s),
        "reverse-power": Duration(-reverse.level * rated_kw, math.inf, reverse.delay_s),
    }


def _edges(powers: Floats) -> Floats:
    """From (samples, sets, fits, plans) to (sets, the best, low and high, plans, samples)."""
    best = powers[:, :, 0]
    low, high = (best + _POWER_FACTOR * (far - best) for far in (powers.min(2), powers.max(2)))
    return np.array([best, low, high]).transpose(2, 0, 3, 1)
