"""Screen a bus as one set is screened, and each set's own power against its protection."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.long_plans import NOTHING_SKIPPED, Skipped
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.forecasting.spread import Spread
from gentwin.advice.judging.timing import longest_excursion
from gentwin.advice.plant.joined_bands import joined_bands
from gentwin.advice.screening.plan_steps import excursion_edges_s
from gentwin.advice.screening.results import Finding
from gentwin.advice.screening.screen import Screener
from gentwin.advice.screening.support import LEADING_SHARE, RATING_TOLERANCE, SURGE_S
from gentwin.common.arrays import Flags, Floats
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.physics.joined.model import Joined
from gentwin.learning.physics.joined.sharing import Member
from gentwin.measurements.events import change_samples
from gentwin.params.limits import Duration
from gentwin.params.plant import SetParams
from gentwin.params.ratings import Rating

# A set's power may be wrong by the rivals' disagreement times this, and by this share of how far
# it has moved since the start, which benchmarks/plants.py measures.
_POWER_FACTOR, POWER_SHARE = 1.5, 0.1
# For each set and cause: which plans break it, and how the first does.
_Breaches = Iterator[tuple[Flags, str]]


@dataclass(frozen=True, eq=False)
class PlantScreener(Screener):
    model: Joined
    protection: Mapping[str, SetParams] = field(default_factory=dict)  # by the set's name
    # Why the line-up of these sets gets no verdict, if it has failed a check.
    failure_of: Callable[[Sequence[str]], str | None] = field(default=lambda online: None)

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
        rating = Rating(sum(m.rated_kva for m in members), sum(m.rated_kw for m in members))
        joined = joined_bands(bands, model.best.sharing.weights, model.layout)
        return cls(model, joined, rating, protection=protection)

    def forecast(
        self, history: History, plan: Plan, samples: int, skipped: Skipped = NOTHING_SKIPPED
    ) -> Forecast:
        forecast = super().forecast(history, plan, samples, skipped)
        return replace(
            forecast,
            find_sets=partial(self._each_set, history, forecast),
            objections=lambda: [*forecast.out_of_support, *self._failed_after_trips(plan)],
        )

    def _failed_after_trips(self, plan: Plan) -> Iterator[str]:
        for at_s in sorted({at_s for at_s, _ in plan.trips}):
            lost = {name for when_s, name in plan.trips if when_s <= at_s}
            left = [member.name for member in self.model.members if member.name not in lost]
            if failed := self.failure_of(left):
                yield f"The plan leaves {' + '.join(left)} on line. {failed}"

    def set_cautions(self, history: History, forecast: Forecast) -> list[Finding]:
        inputs = forecast.inputs
        starts = np.append(0, change_samples(inputs))
        edges_s = excursion_edges_s(forecast)
        steady = self._steady(history, inputs[starts])[:, :, :, None]
        found = chain(
            self._trips(power_bounds(forecast.spread), steady[0, ..., -1], edges_s),
            self._overloads(steady, np.append(edges_s[starts], np.inf)),
        )
        return [Finding("set", text) for broken, text in found if broken[0]]

    def sets_pass(
        self, history: History, targets: Floats, spread: Spread, edges_s: Floats
    ) -> Flags:
        steady = self._steady(history, targets)
        found = chain(
            self._trips(power_bounds(spread), steady[0], edges_s),
            self._overloads(steady[..., None], edges_s[[0, -1]]),
        )
        return np.asarray(~np.any([broken for broken, _ in found], axis=0))

    def _steady(self, history: History, inputs: Floats) -> Floats:
        """Where each set settles in each fit: (kW and kvar, sets, fits, loads)."""
        steady = self.model.rivals.steady(inputs, history.commands[0])
        bases_kva = self.model.best.sharing.bases_kva
        return np.asarray(np.array([steady.p, steady.q]) * bases_kva[:, None, None])

    def _trips(self, bounds: Floats, ends_kw: Floats, edges_s: Floats) -> _Breaches:
        for member, (low, high), end_kw in zip(self.model.members, bounds, ends_kw, strict=True):
            # Load can pass from set to set long after the bus has settled.
            low[:, -1] = np.minimum(low[:, -1], end_kw.min(axis=0))
            high[:, -1] = np.maximum(high[:, -1], end_kw.max(axis=0))
            for relay, setting in _relays(self.protection[member.name], member.rated_kw).items():
                lasts_s, from_s = longest_excursion(low, high, setting, edges_s)
                text = f"{member.name} may stay {setting.where} kW {_how_long(lasts_s, from_s)}, "
                text += f"and its {relay} protection trips after {setting.max_s:g} s."
                yield lasts_s > setting.max_s, text

    def _overloads(self, steady: Floats, edges_s: Floats) -> _Breaches:
        """A set is held to its rating as it would be alone, in every hold of the plan."""
        for member, kw, kvar in zip(self.model.members, *steady, strict=True):
            rated_kva = member.rated_kva
            for each_fit, rated, unit, what in (
                (kw, member.rated_kw, "kW", "its rated"),
                (np.hypot(kw, kvar), rated_kva, "kVA", "its rated"),
                (-kvar, LEADING_SHARE * rated_kva, "kvar leading", "the allowed"),
            ):
                left = each_fit.max(axis=0)
                allowed = Duration(-math.inf, RATING_TOLERANCE * rated, SURGE_S)
                lasts_s, from_s = longest_excursion(left, left, allowed, edges_s)
                first = left[0, np.searchsorted(edges_s, from_s[0]).clip(max=left.shape[1] - 1)]
                text = f"{member.name} would be left with {first:.4g} {unit} "
                text += f"{_how_long(lasts_s, from_s)}, over {what} {rated:.4g}."
                yield lasts_s > SURGE_S, text

    def _each_set(self, history: History, forecast: Forecast) -> dict[str, Floats]:
        powers = self.model.best.after(history.commands).powers(forecast.inputs)[..., 0]
        return {
            f"{member.name}_{command}": powers[:, kind, number]
            for number, member in enumerate(self.model.members)
            for kind, command in enumerate(forecast.layout.command_names)
        }


def power_bounds(spread: Spread) -> Floats:
    """Each set's least and greatest kW: (sets, 2, plans, samples)."""
    best, least, most = np.reshape(spread.set_kw, (-1, *spread.set_kw.shape[-3:])).transpose(
        1, 2, 0, 3
    )
    low, high = (best + _POWER_FACTOR * (far - best) for far in (least, most))
    doubt = POWER_SHARE * abs(best - best[..., :1]) * (best != 0)
    return np.stack([low - doubt, high + doubt], axis=1)


def _how_long(lasts_s: Floats, from_s: Floats) -> str:
    lasts = f"for {lasts_s[0]:.3g} s" if lasts_s[0] < math.inf else "for good"
    return f"{lasts} from {from_s[0]:.2f} s"


def _relays(settings: SetParams, rated_kw: float) -> dict[str, Duration]:
    over, reverse = settings.overload, settings.reverse_power
    return {
        "overload": Duration(-math.inf, over.level * rated_kw, over.delay_s),
        "reverse-power": Duration(-reverse.level * rated_kw, math.inf, reverse.delay_s),
    }
