"""Pointwise joint coverage and band width, overall and by event type and phase."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Flags, Floats, Indices
from gentwin.bands.contexts import STEADY
from gentwin.bands.residuals import rollout_residuals
from gentwin.bands.table import BandTable
from gentwin.records import Record
from gentwin.surrogate.accuracy import event_weights
from gentwin.surrogate.model import Surrogate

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


def measure_coverage(
    model: Surrogate, bands: BandTable, records: Sequence[Record], event_decay_s: float
) -> CoverageReport:
    """Of open-loop rollouts across each record, after its first window."""
    grid, window = bands.grid, model.window
    records = [record for record in records if len(record) > window]
    residuals = rollout_residuals(model, grid, records)
    decay_samples = event_decay_s * model.layout.rate_hz
    half_widths = np.concatenate(
        [bands.half_widths(model.events.detect(r.commands), len(r))[window:] for r in records]
    )
    weights = np.concatenate(
        [event_weights(model.events, r.commands, decay_samples)[window:] for r in records]
    )
    covered = (residuals.errors <= half_widths).all(axis=1)
    # An event counts where its own first sample, the only one of weight 1, is scored.
    began = np.zeros(residuals.episodes[-1] + 1, dtype=bool)
    began[residuals.episodes[weights == 1]] = True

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
                mean_width=model.layout.by_output(widths),
                rmse=model.layout.by_output(np.sqrt(squares / totals.sum())),
            )

    def grouped(names: Sequence[str], axis: int) -> dict[str, Coverage]:
        of_context = np.append(np.indices(grid.shape)[axis], -1)
        groups = of_context[residuals.contexts]
        return {name: summarise(groups == index) for index, name in enumerate(names)}

    steady = {STEADY: summarise(residuals.contexts == grid.steady)}
    return CoverageReport(
        overall=summarise(np.ones(len(weights), dtype=np.bool_)),
        by_event_type=grouped(grid.direction_names, axis=2),
        by_phase=grouped(grid.phase_names, axis=1) | steady,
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
