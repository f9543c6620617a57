"""The bands of a bus, from the held-out errors of its sets and an allowance for their joining."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.learning.bands.lead import LeadScales
from gentwin.learning.bands.phase_gap import PhaseGap
from gentwin.learning.bands.resolution import Resolution
from gentwin.learning.bands.scaled import ScaledBand, phase_weights
from gentwin.learning.bands.wander import Wander
from gentwin.learning.modelling.interface import Model
from gentwin.learning.physics.hybrid import Hybrid

# Of each output's swing, on its bounds. benchmarks/plants.py measures what the joining needs.
JOINING_SHARES = {"voltage_v": 0.05, "frequency_hz": 0.05}
_MOST_STEPS = 40


def bands_of_its_physics(model: Model, bands: Calibration) -> Calibration:
    """Only a hybrid's equations are joined, so what its Hankel part explains is error on a bus."""
    if not (isinstance(model, Hybrid) and isinstance(band := bands.band, ScaledBand)):
        return bands
    seen, samples = model.training_range, bands.settle_samples
    chosen = np.unique(np.linspace(0, len(seen.before) - 1, _MOST_STEPS).astype(int))
    nearest = phase_weights(np.arange(samples), band.grid.phase_starts).argmax(axis=1)
    shares = []  # of the band's square, for each step: (phases, outputs)
    for number in chosen:
        commands = np.repeat([seen.before[number], seen.after[number]], [1, samples], axis=0)
        widths = band.half_widths(model.events.detect(commands), len(commands), 1)
        squares = (model.residual.forecast(commands, 1) / widths) ** 2
        shares.append([squares[nearest == k].max(0, initial=0) for k in range(len(band.growth[0]))])
    whole = band.growth.copy()
    whole[[0, len(whole) // 2]] += band.quiet**2  # the terms of any step, up and down
    growth = band.growth + np.quantile(shares, band.coverage, axis=0) * whole
    steady = np.quantile(abs(model.residual.settled(seen.after)), band.coverage, axis=0)
    return replace(
        bands, band=replace(band, quiet_half_widths=np.hypot(band.quiet, steady), growth=growth)
    )


def joined_bands(members: Sequence[Calibration], weights: Floats, layout: Layout) -> Calibration:
    """The band is the sets' mean square by rating. In all else the worst of them counts."""
    slowest, rules = (
        max(members, key=lambda each: each.settle_samples),
        [m.extremes for m in members],
    )
    hidden = np.max([each.resolution.hidden(layout) for each in members], axis=0)
    hidden += [JOINING_SHARES[name] for name in layout.output_names]
    gaps = [(each.phase_gap.below, each.phase_gap.above) for each in members if each.phase_gap]
    strays = [(each.wander.below, each.wander.above) for each in members if each.wander]
    levels = [each.levels for each in members if each.levels]
    scales = [layout.commands[0].base / each.band.grid.layout.commands[0].base for each in members]
    return Calibration(
        band=_band(
            [each.band for each in members if isinstance(each.band, ScaledBand)], weights, layout
        ),
        lead=LeadScales(np.ones(1), np.ones((1, len(layout.outputs)))),
        extremes=replace(
            slowest.extremes,
            open_multiplier=max(rule.open_multiplier for rule in rules),
            fresh_multiplier=max(rule.open_multiplier for rule in rules),
            tail_scale=max(rule.tail_scale for rule in rules),
        ),
        levels=max(levels, key=lambda rule: tuple(rule.spread), default=None),
        changes=np.vstack([s * each.changes for s, each in zip(scales, members, strict=True)]),
        longest_rollout_samples=min(each.longest_rollout_samples for each in members),
        resolution=Resolution(
            layout.by_output(hidden),
            {name: why for each in members for name, why in each.resolution.unjudged.items()},
        ),
        phase_gap=PhaseGap(*np.max(gaps, axis=0).tolist()) if len(gaps) == len(members) else None,
        wander=Wander(*np.max(strays, axis=0).tolist()) if strays else None,
    )


def _band(bands: Sequence[ScaledBand], weights: Floats, layout: Layout) -> ScaledBand:
    edges_s = tuple(sorted({edge for band in bands for edge in band.grid.phase_edges_s}))
    grid = ContextGrid(layout, bands[0].grid.magnitude_edges, edges_s)
    growths = [phase_weights(grid.phase_starts[:-1], b.grid.phase_starts) @ b.growth for b in bands]
    ratios = [band.kvar_per_kw for band in bands if band.kvar_per_kw is not None]
    return ScaledBand(
        grid,
        min(band.coverage for band in bands),
        np.sqrt(weights @ [band.quiet**2 for band in bands]),
        np.tensordot(weights, growths, 1),
        max(ratios) if len(ratios) == len(bands) else None,
    )
