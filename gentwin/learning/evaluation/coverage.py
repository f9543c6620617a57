"""Pointwise joint coverage and band width, overall and in each part of the transient."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.contexts import STEADY
from gentwin.learning.bands.groups import transient_groups
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.residuals import residuals_of

_RESAMPLES = 1000
_INTERVAL_PERCENTILES = (2.5, 97.5)


@dataclass(frozen=True)
class Coverage:
    """A sample is covered when every output lies in its band at once."""

    samples: int
    events: int
    joint_coverage: float
    interval: tuple[float, float]  # 95 %, bootstrapped over events
    event_joint_coverage: float
    mean_width: dict[str, float]
    rmse: dict[str, float]


@dataclass(frozen=True)
class CoverageReport:
    overall: Coverage
    by_event_type: dict[str, Coverage]
    by_phase: dict[str, Coverage]
    by_group: dict[str, Coverage] = field(default_factory=dict)  # the parts of the transient


def measure_coverage(
    forecasts: Sequence[HeldOut], band: Band | Sequence[Band], event_decay_s: float
) -> CoverageReport:
    """Under one band, or one for each forecast."""
    bands = band if isinstance(band, Sequence) else [band] * len(forecasts)
    half_widths = np.concatenate(
        [b.half_widths(h.events, len(h), h.start) for h, b in zip(forecasts, bands, strict=True)]
    )
    grid = bands[0].grid
    layout, residuals = grid.layout, residuals_of(forecasts, grid)
    ages = np.concatenate([held.events.age_samples(len(held))[held.start :] for held in forecasts])
    weights = np.exp(-ages / (event_decay_s * layout.rate_hz))
    covered = (residuals.errors <= half_widths).all(axis=1)
    # An event counts where its own first sample is scored.
    began = np.zeros(residuals.episodes[-1] + 1, dtype=bool)
    began[residuals.episodes[ages == 0]] = True

    def summarise(chosen: Flags) -> Coverage:
        totals = np.bincount(residuals.episodes[chosen], minlength=len(began))
        hits = np.bincount(residuals.episodes[chosen & covered], minlength=len(began))
        with np.errstate(invalid="ignore"):
            widths = 2 * half_widths[chosen].sum(axis=0) / totals.sum()
            squares = (residuals.errors[chosen] ** 2).sum(axis=0)
            return Coverage(
                samples=int(totals.sum()),
                events=int(began[totals > 0].sum()),
                joint_coverage=float(hits.sum() / totals.sum()),
                interval=bootstrap_interval(hits[totals > 0], totals[totals > 0]),
                event_joint_coverage=float(weights[chosen & covered].sum() / weights[chosen].sum()),
                mean_width=layout.by_output(widths),
                rmse=layout.by_output(np.sqrt(squares / totals.sum())),
            )

    def grouped(names: Sequence[str], axis: int) -> dict[str, Coverage]:
        of_context = np.append(np.indices(grid.shape)[axis], -1)
        groups = of_context[residuals.contexts]
        return {name: summarise(groups == index) for index, name in enumerate(names)}

    changes = np.vstack([held.events.changes[held.scored_events] for held in forecasts])
    sizes = np.linalg.norm(changes / [channel.base for channel in layout.commands], axis=1)
    of_scored = np.where(began[residuals.episodes], ages, np.inf)
    numbers, settle = (began.cumsum() - 1)[residuals.episodes], int(grid.phase_starts[-1])
    groups = transient_groups(of_scored, numbers, changes, sizes, settle) if len(sizes) else {}
    steady = {STEADY: summarise(residuals.contexts == grid.steady)}
    return CoverageReport(
        overall=summarise(np.ones(len(weights), dtype=np.bool_)),
        by_event_type=grouped(grid.direction_names, axis=2),
        by_phase=grouped(grid.phase_names, axis=1) | steady,
        by_group={name: summarise(chosen) for name, chosen in groups.items()},
    )


def bootstrap_interval(amounts: Floats | Indices, totals: Floats | Indices) -> tuple[float, float]:
    """A 95 % interval for Σ amounts / Σ totals, resampling whole events.

    Neighbouring samples are strongly correlated, so resampling them would be far too confident.
    """
    if len(totals) < 2:
        return np.nan, np.nan
    draws = np.random.default_rng(0).integers(len(totals), size=(_RESAMPLES, len(totals)))
    ratios = amounts[draws].sum(axis=1) / totals[draws].sum(axis=1)
    low, high = np.percentile(ratios, _INTERVAL_PERCENTILES)
    return float(low), float(high)
