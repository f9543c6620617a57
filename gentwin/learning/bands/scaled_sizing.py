"""Size a scaled band: fit how the errors grow, then stretch that to the target coverage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.learning.bands.conformal import weighted_quantile
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.learning.bands.groups import transient_groups
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.scaled import ScaledBand, phase_weights, rises, size_terms

_ROWS_PER_PHASE = 6
_QUIET_ROWS = 12
_UPDATES = 60
_BLOCK_ROWS = 1024
_GROUPS = 8  # of events, each scored by a growth that was fitted without it
# With this many events, the detailed growth and the plain one count alike.
_EVEN_EVENTS = 40
_EVEN_WAY = 10  # likewise for a direction's own quantile and that of both
# Coverage is an average over a transient, which is worth about this many independent samples.
_LOOKS_PER_EVENT = 3
# The widest of many noisy quantiles is too wide, so each group may miss by these standard errors.
_GROUP_SLACK = 1.5
_LARGEST_SLACK = 0.25  # less for the largest steps, since they are the ones that reach a limit


@dataclass(frozen=True, eq=False)
class _Rows:
    """A thinned table of held-out samples."""

    errors: Floats  # (rows, outputs), absolute
    design: Floats  # (rows, terms, phases), summed over the events that still act
    samples: Floats  # how many samples each row stands for
    events: Indices  # the latest event, numbered across all forecasts
    ages: Indices
    changes: Floats  # (events, commands)


def fit_scaled_band(
    forecasts: Sequence[HeldOut], grid: ContextGrid, coverage: float
) -> tuple[ScaledBand, list[ScaledBand]]:
    """The band, and for each scored event in turn a band whose growth was fitted without it."""
    rows = _thinned(forecasts, grid)
    count = len(rows.changes)
    sizes = np.linalg.norm(rows.changes / [c.base for c in grid.layout.commands], axis=1)
    # Dealt out by direction and size, so that no group takes all the events of one kind.
    group_of = np.argsort(np.lexsort((sizes, rises(rows.changes)))) % _GROUPS
    groups_out = [group_of[rows.events] == group for group in range(min(_GROUPS, count))]
    kept = ~np.array([*groups_out, np.zeros(len(rows.errors), dtype=bool)])
    *fits, whole = zip(*_fit_variances(rows, kept), strict=True)
    scores = np.zeros(len(rows.errors))
    for left_out, (floor, growth) in zip(groups_out, fits, strict=True):
        variances = floor + np.tensordot(rows.design[left_out], growth, 2)
        scores[left_out] = (rows.errors[left_out] / np.sqrt(variances)).max(axis=1)

    def multiplier(chosen: Flags, slack: float = 0.0) -> float:
        looks = _LOOKS_PER_EVENT * len(np.unique(rows.events[chosen]))
        level = coverage - slack * (coverage * (1 - coverage) / looks) ** 0.5
        return weighted_quantile(scores[chosen], rows.samples[chosen], level)

    settle = int(grid.phase_starts[-1])
    groups = transient_groups(rows.ages, rows.events, rows.changes, sizes, settle)
    young, up = rows.ages < settle, rises(rows.changes)[rows.events]
    overall = multiplier(young)
    enough = len(np.unique(rows.events[~young])) >= count / 4
    in_quiet = multiplier(~young) if enough else overall

    def one_way(way: Flags) -> float:
        """With few events of its own, a direction leans on the other."""
        own = len(np.unique(rows.events[way]))
        return (own * multiplier(way) + _EVEN_WAY * overall) / (own + _EVEN_WAY) if own else overall

    by_way = np.array([one_way(groups["up"]), one_way(groups["down"])])
    scores /= np.where(up, *by_way)
    by_way *= max(
        multiplier(young),
        multiplier(groups["largest"], _LARGEST_SLACK),
        *(multiplier(part, _GROUP_SLACK) for part in groups.values() if part.any()),
    )

    def band(floor: Floats, growth: Floats) -> ScaledBand:
        ways = growth.reshape(2, -1, *growth.shape[1:]) * by_way[:, None, None, None] ** 2
        ways[:, 0] += np.maximum(by_way**2 - in_quiet**2, 0)[:, None, None] * floor
        return ScaledBand(grid, coverage, in_quiet * np.sqrt(floor), ways.reshape(growth.shape))

    without = [band(*fit) for fit in fits]
    return band(*whole), [without[group] for group in group_of]


def _thinned(forecasts: Sequence[HeldOut], grid: ContextGrid) -> _Rows:
    starts = grid.phase_starts
    cuts = np.unique(np.linspace(starts[:-1], starts[1:], _ROWS_PER_PHASE + 1).round())
    columns = []
    changes: list[Floats] = []
    for held in forecasts:
        for event, row in zip(held.scored_events, _event_rows(held, grid, cuts), strict=True):
            errors, design, samples, ages = row
            columns.append((errors, design, samples, np.full(len(ages), len(changes)), ages))
            changes.append(held.events.changes[event])
    errors, design, samples, events, ages = map(np.concatenate, zip(*columns, strict=True))
    return _Rows(errors, design, samples, events, ages, np.array(changes))


def _event_rows(
    held: HeldOut, grid: ContextGrid, cuts: Floats
) -> Iterator[tuple[Floats, Floats, Floats, Indices]]:
    events, starts = held.events, grid.phase_starts
    terms, stops = size_terms(events.changes, grid.layout), events.stops(len(held))
    for event in held.scored_events:
        began, length = events.starts[event], stops[event] - events.starts[event]
        quiet = np.linspace(starts[-1], max(length, starts[-1]), _QUIET_ROWS + 1).round()
        edges = np.unique(np.minimum(np.append(cuts, quiet), length))
        ages = ((edges[:-1] + edges[1:] - 1) // 2).astype(np.int64)
        acting = range(np.searchsorted(events.starts, began - starts[-1]), event + 1)
        design = sum(
            terms[e, :, None] * phase_weights(ages + began - events.starts[e], starts)[:, None]
            for e in acting
        )
        rows = began + ages - held.start
        yield abs(held.forecast[rows] - held.truth[rows]), np.asarray(design), np.diff(edges), ages


def _fit_variances(rows: _Rows, kept: Flags) -> tuple[Floats, Floats]:
    """The errors' variance, fitted once for each choice of rows in `kept`, (fits, rows).

    Gives the floors (fits, outputs) and the growths (fits, terms, phases, outputs). A plain growth,
    in m² alone and alike both ways, steadies the detailed one when events are few.
    """
    squares, (terms, phases) = rows.errors**2, rows.design.shape[1:]
    constant, squared = np.eye(terms // 2)[0], np.pad(np.ones(terms // 2 - 2), 1)
    plain_terms = np.tile([constant, squared], 2)
    counts = np.array([len(np.unique(rows.events[chosen])) for chosen in kept])
    detail = (counts / (counts + _EVEN_EVENTS))[:, None, None]
    floors = np.zeros((len(kept), squares.shape[1]))
    growths = np.zeros((len(kept), terms, phases, squares.shape[1]))
    for share, mixing in ((1 - detail, plain_terms), (detail, np.eye(terms))):
        design = np.ones((len(squares), 1 + len(mixing) * phases))
        for block in _blocks(len(design)):
            design[block, 1:] = (mixing @ rows.design[block]).reshape(-1, len(mixing) * phases)
        parts = share * _variance_components(design, squares, kept)
        floors += parts[:, 0]
        growths += (mixing.T @ parts[:, 1:].reshape(len(kept), len(mixing), -1)).reshape(
            growths.shape
        )
    return floors, growths


def _variance_components(design: Floats, squares: Floats, kept: Flags) -> Floats:
    """c ≥ 0 of greatest likelihood for Laplace errors whose scale squared is design · c.

    The updates multiply by the ratio of the gradient's two parts, so c stays positive. A normal
    likelihood would let one bad step set the width for all. The design's first column is ones.
    Gives (fits, columns, outputs).
    """
    squares, outputs = squares + 1e-18, squares.shape[1]
    starts = np.zeros((len(kept), outputs, design.shape[1]))
    for start, chosen in zip(starts, kept, strict=True):
        means = chosen @ design / chosen.sum()
        seen = means > 0
        start[:, seen] = np.outer(squares[chosen].mean(axis=0), 1 / (means[seen] * seen.sum()))
        start[:, 0] = np.median(squares[chosen], axis=0)
    # A row for each fit and output, so that all advance in the same products.
    found, unseen = starts.reshape(-1, design.shape[1]), starts.reshape(-1, design.shape[1]) == 0
    squares = np.ascontiguousarray(squares.T)
    for _ in range(_UPDATES):
        rising, falling = np.zeros(found.shape), unseen * 1.0
        for block in _blocks(len(design)):
            variances = (found @ design[block].T).reshape(len(kept), outputs, -1)
            precisions = kept[:, None, block] / variances
            pulls = np.sqrt(squares[:, block] * precisions) * precisions
            rising += pulls.reshape(len(found), -1) @ design[block]
            falling += precisions.reshape(len(found), -1) @ design[block]
        found *= rising / falling
    return found.reshape(starts.shape).transpose(0, 2, 1)


def _blocks(rows: int) -> list[slice]:
    """Small enough to stay in the processor's cache, however long the logs are."""
    return [slice(start, start + _BLOCK_ROWS) for start in range(0, rows, _BLOCK_ROWS)]
