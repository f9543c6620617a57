"""From held-out forecasts to the band, the bound on extremes and the rule for levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import NotEnoughDataError
from gentwin.common.records import Layout
from gentwin.common.wording import counted, percent
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.conformal import conformal_quantile, scores_needed
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.learning.bands.extremes import ExtremesRule
from gentwin.learning.bands.groups import largest_quarter
from gentwin.learning.bands.held_out import HeldOut, learn_levels
from gentwin.learning.bands.lead import calibrate_lead
from gentwin.learning.bands.levels import LevelRule
from gentwin.learning.bands.phase_gap import PhaseGap, fit_phase_gap
from gentwin.learning.bands.residuals import residuals_of
from gentwin.learning.bands.resolution import Resolution, resolution_of
from gentwin.learning.bands.scaled import one_power_factor, rises
from gentwin.learning.bands.scaled_sizing import fit_scaled_band
from gentwin.learning.bands.settling import phase_edges_s
from gentwin.learning.bands.table_sizing import table_from_residuals
from gentwin.learning.bands.transients import Transient, transients
from gentwin.learning.bands.wander import measure_wander
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.params.model import BandsParams

# As shares of the time that a transient takes to settle. For 3 s they are 5 s, 0.1 s and 1 s.
_EXTREMES_WINDOW, _REFERENCE, _OVERLAP = 5 / 3, 1 / 30, 1 / 3
# Of the allowance for close steps. Equations hold for those, and their rivals show what may not.
_MODELLED_OVERLAP = 0.25


def calibrate_bands(
    forecasts: Sequence[HeldOut],
    layout: Layout,
    seen: TrainingRange,
    params: BandsParams,
    run_levels: bool | LevelRule | None = True,
    *,
    rivals: bool = True,
) -> Calibration:
    """`run_levels` is the rule for levels, or whether to learn one. Older twins lack `rivals`."""
    bands, forecasts = size_bands(forecasts, layout, seen, params, run_levels, rivals=rivals)
    return replace(
        bands,
        resolution=resolution_of(forecasts, layout, bands.settle_samples),
        wander=measure_wander(forecasts, bands.band.quiet),
    )


def size_bands(
    forecasts: Sequence[HeldOut],
    layout: Layout,
    seen: TrainingRange,
    params: BandsParams,
    run_levels: bool | LevelRule | None,
    *,
    rivals: bool = True,
) -> tuple[Calibration, list[HeldOut]]:
    """Without what only screening needs; and the forecasts, under the rule for levels."""
    scaled = params.rule == "scaled"
    events = sum(len(held.scored_events) for held in forecasts)
    if events < (needed := scores_needed(params.coverage) if scaled else 1):
        raise NotEnoughDataError(
            f"Insufficient evidence for {percent(params.coverage)} bands: the data left out of "
            f"the fit has {counted(events, 'load change')}, and needs {needed}. Add a longer log."
        )
    equations = scaled and forecasts[0].model.interpolates
    edges_s = params.phase_edges_s or phase_edges_s(forecasts, layout.rate_hz)
    grid = ContextGrid(layout, seen.rule.magnitude_edges, edges_s)
    settle = int(grid.phase_starts[-1])
    levels = learn_levels(forecasts, settle) if run_levels is True else run_levels or None
    forecasts = [held.with_levels(levels) for held in forecasts]

    band: Band
    without_each: Sequence[Band]
    if scaled:
        band, without_each = fit_scaled_band(forecasts, grid, params.coverage)
        if equations:
            band = replace(band, kvar_per_kw=one_power_factor(seen.changes, layout))
    else:
        band = table_from_residuals(residuals_of(forecasts, grid), grid, params)
        without_each = [band] * events
    rule = ExtremesRule(
        events=events,
        window_samples=max(round(_EXTREMES_WINDOW * settle), 1),
        reference_samples=max(round(_REFERENCE * settle), 1),
        overlap_samples=max(round(_OVERLAP * settle), 1),
        overlap_allowance=params.overlap_allowance
        * (_MODELLED_OVERLAP if equations and rivals else 1),
        pointwise=scaled,
    )
    found = list(transients(forecasts, without_each, rule))
    changes = np.array([transient.change for transient in found])
    gap = _phase_gap(found, layout) if scaled else None
    by_side = np.array([transient.side_scores(rule, gap, layout) for transient in found])
    scores = by_side.max(axis=2)
    multipliers = conformal_quantile(scores, params.coverage)
    if scaled:
        largest = scores[largest_quarter(seen.rule.magnitude(changes))]
        multipliers = np.maximum(multipliers, _quantile_of_few(largest, params.coverage))
        rule = _with_tail(rule, by_side[:, 0], changes)
    open_loop, fresh = multipliers.tolist()
    bands = Calibration(
        band=band,
        lead=calibrate_lead(forecasts, band, float(np.median(seen.rule.magnitude(seen.changes)))),
        extremes=replace(rule, open_multiplier=open_loop, fresh_multiplier=fresh),
        levels=levels,
        changes=changes,
        longest_rollout_samples=max(len(held) - held.warm_up_samples for held in forecasts),
        resolution=Resolution(),
        phase_gap=gap,
    )
    return bands, forecasts


def _phase_gap(found: Sequence[Transient], layout: Layout) -> PhaseGap | None:
    seen = [(t.change, gap) for t in found if (gap := t.phase_gap) is not None]
    if 2 * len(seen) < len(found):
        return None
    return fit_phase_gap(np.array([change for change, _ in seen]), [gap for _, gap in seen], layout)


def _with_tail(rule: ExtremesRule, by_side: Floats, changes: Floats) -> ExtremesRule:
    """From the worst third of the steps: how their scores thin out, and on which sides they lie."""
    scores = by_side.max(axis=1)
    worst = np.argsort(scores)[-(len(scores) // 3 + 1) :]
    # A step down mirrors a step up, so its low side counts with a step up's high side.
    sides = by_side.shape[1]
    mirrored = (by_side.argmax(axis=1) + sides // 2 * ~rises(changes)) % sides
    return replace(
        rule,
        tail_scale=max(float(np.mean(scores[worst[1:]] - scores[worst[0]])), rule.tail_scale),
        worst_side_share=float(np.bincount(mirrored[worst]).max() / len(worst)),
    )


def _quantile_of_few(scores: Floats, coverage: float) -> Floats:
    """The conformal quantile between its order statistics, or the largest score if they are few."""
    return np.asarray(np.quantile(scores, coverage, axis=0, method="weibull"))
