"""The report's forecasts on held-out data, and its picture of the supported loads."""

import math
from collections.abc import Iterator

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Channel
from gentwin.reports.page import Block, Cell, Column, Section, Table, draw
from gentwin.reports.plots.rollout import events_plot, held_out_plot
from gentwin.reports.plots.support import support_plot
from gentwin.reports.run.facts import RunFacts

# A minute is twelve of the default longest horizon, so a slow machine gets as many of its own.
_MINUTE_S = 60.0
_HORIZONS_SHOWN = 12


def forecasts_section(facts: RunFacts) -> Section:
    band, horizon_s = facts.bands.band, max(facts.params.evaluation.horizons_s)
    shown_s = max(_MINUTE_S, _HORIZONS_SHOWN * horizon_s)
    blocks = [
        draw(
            "held_out",
            "A stretch left out of the fit",
            "The start of the longest scored recording, whatever it shows. After its first window "
            "the forecast knows only the commands, and the level measured before each step.",
            lambda: held_out_plot(max(facts.test, key=len), band, facts.source, shown_s),
        ),
        draw(
            "events",
            "One scored step of each type",
            "The largest scored step of each type, cut from the same forecasts that the band is "
            "scored on. How well it was forecast plays no part in the choice.",
            lambda: events_plot(facts.test, band, facts.source, horizon_s),
        ),
    ]
    return Section("forecasts", "Forecasts", blocks)


def support_section(facts: RunFacts, *, rejected: bool) -> Section:
    seen, rivals = facts.model.training_range, facts.model.rivals
    blocks: list[Block] = [
        "The errors on this page were measured on these loads and steps, and on no others."
        if rivals
        else "The model knows the loads and steps that it learnt from. Outside them, nothing "
        "on this page applies.",
        *([] if rejected else [_screening_range(facts)]),
        Table(
            "support",
            "Loads and steps seen",
            [
                Column("Command", "text"),
                Column("Steps", "count"),
                *Column.each("number", "Lowest", "Highest", "Largest step", "Largest shed"),
            ],
            list(_support_rows(facts)),
        ),
        draw(
            "support",
            "Logged loads and steps" if rivals else "Loads and steps that can be judged",
            f"{'What was logged' if rivals else 'What can be judged'} is the area that these "
            "points enclose, and not the whole of the ranges above.",
            lambda: support_plot(
                facts.layout, {"Trained": (seen.loads, seen.changes)}, facts.source
            ),
        ),
    ]
    return Section(
        "support", "Loads seen" if rejected or rivals else "Loads that can be judged", blocks
    )


def _screening_range(facts: RunFacts) -> str:
    support = facts.support
    if facts.model.rivals:
        return (
            "Screening accepts other loads and steps within the rating too. Its answer then says "
            "that it reaches beyond the logs, and how much margin that costs."
        )
    return (
        "Screening accepts loads and steps in the area that the logged ones enclose, steps up to "
        f"{support.largest_step_pu:.3g} per unit and at least "
        f"{support.spacing_samples / facts.layout.rate_hz:g} s apart, and horizons up to "
        f"{support.longest_horizon_s:.0f} s."
    )


def _support_rows(facts: RunFacts) -> Iterator[tuple[Cell, ...]]:
    seen = facts.model.training_range
    for channel, loads, changes in zip(
        facts.layout.commands, seen.loads.T, seen.changes.T, strict=True
    ):
        yield (
            channel.label,
            len(changes),
            _tidy(-_largest(-loads), channel),
            _tidy(_largest(loads), channel),
            _largest(changes[changes > 0]),
            _largest(-changes[changes < 0]),
        )


def _tidy(load: float, channel: Channel) -> float:
    """A meter's noise at no load reads 0."""
    return 0.0 if abs(load) < 1e-3 * channel.base else load


def _largest(values: Floats) -> float:
    return float(np.max(values)) if len(values) else math.nan
