"""Take the differences between runs' set points out of the data before a model is fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout, Record
from gentwin.learning.modelling.training_range import event_rule_of
from gentwin.params.model import EventsParams

_SETTLED_SHARE = 0.3  # of each hold, at its end
_HUBER_DEVIATIONS = 1.5
_REWEIGHTINGS = 20


def levelled(records: Sequence[Record], layout: Layout, events: EventsParams) -> list[Record]:
    """The records, each moved to the mean level of all runs."""
    levels = run_levels(records, layout, events)
    return [
        replace(r, outputs=r.outputs - levels[r.run]) if levels[r.run].any() else r for r in records
    ]


def run_levels(
    records: Sequence[Record], layout: Layout, events: EventsParams
) -> dict[str, Floats]:
    """Each run's departure from the mean of all, at equal load.

    The ends of the holds are fitted as level(run) + a quadratic in the load, so that droop is not
    taken for a set point. Huber weights discount the holds that ended before they had settled.
    """
    runs = list(dict.fromkeys(record.run for record in records))
    if len(runs) < 2:
        return dict.fromkeys(runs, np.zeros(len(layout.outputs)))
    rule = event_rule_of(records, layout, events)
    rows, means, lengths = [], [], []
    for record in records:
        starts = rule.detect(record.commands).starts
        for start, stop in zip([0, *starts], [*starts, len(record)], strict=True):
            end = slice(stop - max(round(_SETTLED_SHARE * (stop - start)), 1), stop)
            load = record.commands[end].mean(axis=0) / rule.bases
            rows.append([*(record.run == run for run in runs), *load, load[0] ** 2])
            means.append(record.outputs[end].mean(axis=0))
            lengths.append(stop - start)
    design, prior = np.array(rows), np.minimum(lengths / np.median(lengths), 1.0) ** 2
    levels = np.column_stack([_intercepts(design, y, prior, len(runs)) for y in np.array(means).T])
    return dict(zip(runs, levels, strict=True))


def _intercepts(design: Floats, values: Floats, prior: Floats, runs: int) -> Floats:
    weights = prior
    for _ in range(_REWEIGHTINGS):
        root = np.sqrt(weights)
        fitted = np.linalg.lstsq(design * root[:, None], values * root, rcond=1e-9)[0]
        errors = abs(values - design @ fitted) + 1e-12
        deviation = 1.48 * np.median(errors)
        weights = prior * np.minimum(_HUBER_DEVIATIONS * deviation / errors, 1.0)
    levels = fitted[:runs] - fitted[:runs].mean()
    # Runs that differ by no more than chance are left as they are.
    chance = deviation**2 / (weights @ design[:, :runs])
    between = max(float(levels.var(ddof=1) - 2 * chance.mean()), 0.0)
    return np.asarray(levels * between / (between + chance))
