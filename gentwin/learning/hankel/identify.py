"""Identify surrogates from one Gram matrix, which serves every point of the search by slicing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.learning.hankel.cholesky import solve_with_ridge
from gentwin.learning.hankel.features import FeatureMap, feature_set, lag_positions
from gentwin.learning.hankel.gram import Gram, accumulate_gram
from gentwin.learning.hankel.model import Surrogate
from gentwin.learning.hankel.stability import project_stable
from gentwin.learning.hankel.training import TrainingSet
from gentwin.learning.modelling.choice import Configuration
from gentwin.learning.modelling.folds import Spans
from gentwin.params.model import ModelParams

# Directions with less than this share of the largest energy are rounding, not signal.
_NEGLIGIBLE_ENERGY = 1e-13


@dataclass(frozen=True, eq=False)
class _Moments:
    """Weighted sums of products of x = E h, its successor x₊ and the feature window ψ."""

    x_x: Floats
    x_next: Floats
    psi_x: Floats
    psi_next: Floats
    psi_psi: Floats  # as `solve_with_ridge` takes it


def training_gram(
    training: TrainingSet, params: ModelParams, spans: Spans | None = None, *, dense: bool = False
) -> Gram:
    """The Gram matrix at the longest window, with the lags that every window needs."""
    longest = max(params.window_samples)
    positions = [
        lag_positions(window, params.lag_stride_samples) + longest - window
        for window in params.window_samples
    ]
    blocks = partial(training.blocks, longest, spans)
    return accumulate_gram(blocks, np.unique(np.concatenate(positions)), dense=dense)


def hankel_basis(gram: Gram, window: int) -> tuple[Floats, Floats]:
    """σ² and Vᵀ of the weighted Hankel matrix, largest first, from the eigenvectors of HᵀWH."""
    recent = slice(gram.window - window, gram.window)
    size = window * gram.outputs.shape[1]
    energies, vectors = np.linalg.eigh(gram.outputs[recent, :, recent].reshape(size, size))
    energies, basis = energies[::-1], vectors.T[::-1]
    # An eigenvector's sign is arbitrary, and its largest entry can tie with its mirror image.
    signs = np.where(basis @ np.linspace(1.0, 2.0, size) ** 2 < 0, -1.0, 1.0)
    return np.maximum(energies, 0.0), basis * signs[:, None]


def identify(
    training: TrainingSet, gram: Gram, params: ModelParams, *, project: bool = True
) -> Iterator[Surrogate]:
    """One surrogate for each window, feature set, ridge and rank in `params`."""
    width = gram.outputs.shape[1]
    for window in sorted(set(params.window_samples)):
        energies, basis = hankel_basis(gram, window)
        usable = int((energies > _NEGLIGIBLE_ENERGY * energies[0]).sum())
        ranks = sorted({min(rank, usable) for rank in params.ranks})
        encoder = basis[: ranks[-1]].copy()
        del basis
        positions = lag_positions(window, params.lag_stride_samples)
        for name in dict.fromkeys(params.feature_sets):
            columns, feature_map = _select_features(training.feature_map, name, params)
            moments = _project(gram, encoder, positions, columns)
            for ridge in sorted(set(params.ridges)):
                for fitted, forcing in _solve_ridge(moments, ridge, ranks):
                    rank = len(fitted)
                    stable, radius = project_stable(fitted, params.stability_radius)
                    yield Surrogate(
                        configuration=Configuration(
                            name, window, rank, ridge, training.weights.weighted
                        ),
                        training_range=training.training_range,
                        feature_map=feature_map,
                        feature_scaling=training.feature_scaling[columns],
                        output_scaling=training.output_scaling,
                        positions=positions,
                        encoder=encoder[:rank].copy(),
                        transition=stable if project else fitted,
                        forcing=forcing.reshape(rank, len(positions), len(columns)),
                        # y[k] ends h[k], and E diagonalises HᵀWH, so the weighted least-squares
                        # fit of y on x is exactly these columns of E.
                        readout=encoder[:rank, -width:].T.copy(),
                        fitted_radius=radius,
                    )
            del moments  # before the next are made


def _select_features(
    available: FeatureMap, name: str, params: ModelParams
) -> tuple[Indices, FeatureMap]:
    wanted = feature_set(name, params)
    columns = np.flatnonzero([feature in wanted for feature in available.features])
    return columns, FeatureMap(tuple(available.features[i] for i in columns), available.layout)


def _project(gram: Gram, encoder: Floats, positions: Indices, columns: Indices) -> _Moments:
    size, width = encoder.shape[1], gram.outputs.shape[1]
    skipped = gram.window - (int(positions[-1]) + 1)
    now, following = slice(skipped * width, -width), slice((skipped + 1) * width, None)
    lags = np.searchsorted(gram.positions, positions + skipped)
    psi = (lags[:, None] * gram.features.shape[1] + columns).ravel()
    total = gram.features.shape[0] * gram.features.shape[1]
    outputs = gram.outputs.reshape(-1, size + (skipped + 1) * width)
    cross = gram.cross.reshape(total, -1)[psi[0] :]
    return _Moments(
        x_x=encoder @ outputs[now, now] @ encoder.T,
        x_next=encoder @ outputs[now, following] @ encoder.T,
        psi_x=(cross[:, now] @ encoder.T)[psi - psi[0]],
        psi_next=(cross[:, following] @ encoder.T)[psi - psi[0]],
        psi_psi=gram.store if len(psi) == total else gram.store[np.ix_([0, *psi + 1], psi)],
    )


def _solve_ridge(
    moments: _Moments, ridge: float, ranks: Sequence[int]
) -> Iterator[tuple[Floats, Floats]]:
    """[A B] = X₊WΘᵀ(ΘWΘᵀ + λI)⁻¹ with Θ = [X; Ψ], for each rank.

    Ψ is eliminated first, so one factorisation of the large block serves all ranks.
    """
    both = solve_with_ridge(moments.psi_psi, ridge, np.hstack([moments.psi_x, moments.psi_next]))
    if both is None:
        return  # this ridge is lost in the rounding of collinear features
    on_x, on_next = np.hsplit(both, 2)
    left = moments.x_x + ridge * np.eye(len(moments.x_x)) - moments.psi_x.T @ on_x
    right = moments.x_next - moments.psi_x.T @ on_next
    for rank in ranks:
        transposed = np.linalg.solve(left[:rank, :rank], right[:rank, :rank])
        forcing = on_next[:, :rank] - on_x[:, :rank] @ transposed
        yield np.ascontiguousarray(transposed.T), np.ascontiguousarray(forcing.T)
