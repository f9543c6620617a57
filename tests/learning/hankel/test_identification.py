import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.common.errors import NotEnoughDataError
from gentwin.common.records import Record
from gentwin.learning.hankel import feature_sums
from gentwin.learning.hankel import gram as gram_module
from gentwin.learning.hankel import training as training_module
from gentwin.learning.hankel.cholesky import solve_with_ridge
from gentwin.learning.hankel.features import FeatureMap, feature_set, lag_positions
from gentwin.learning.hankel.identify import identify, training_gram
from gentwin.learning.hankel.selection import select_model
from gentwin.learning.hankel.stability import project_stable
from gentwin.learning.hankel.training import prepare_training
from gentwin.params.model import ModelParams
from support import plain
from support.systems import fit_one, linear_record, small_params, step_commands


def prepared(records, params):
    return prepare_training(records, params.layout, params.model, params.events)


def assert_same_gram(fast, dense):
    for part in ("outputs", "cross", "features"):
        expected = getattr(dense, part)
        np.testing.assert_allclose(getattr(fast, part), expected, atol=1e-11 * abs(expected).max())


def test_the_papers_settings_give_its_1572_features():
    features = feature_set("paper", ModelParams())
    assert len(features) * len(lag_positions(520, 4)) == 1572


@given(st.integers(0, 1000), st.integers(0, 380))
@settings(max_examples=20)
def test_features_equal_their_definitions(seed, start):
    commands = step_commands(400, seed, hold=(1, 60))
    feature_map = FeatureMap(feature_set("load_dependent", ModelParams()), small_params().layout)
    trace, expected = feature_map.trace(commands), plain.features(commands, feature_map)
    np.testing.assert_allclose(trace.values(start, 400), expected[start:], atol=1e-14)
    np.testing.assert_allclose(trace.at(start), expected[start], atol=1e-14)


def test_a_known_linear_system_is_recovered():
    model = {"window_samples": [2], "ranks": [4], "ridges": [1e-9], "feature_sets": ["levels"]}
    _, fitted = fit_one([linear_record(40_000, 1)], small_params(model=model))
    poles = np.concatenate([np.roots([1, -1.6, 0.7]), np.roots([1, -1.75, 0.8])])
    found = np.linalg.eigvals(fitted.transition)
    np.testing.assert_allclose(np.sort_complex(found), np.sort_complex(poles), atol=1e-4)
    fresh = linear_record(3000, 2)
    np.testing.assert_allclose(fitted.rollout_record(fresh), fresh.outputs[2:], atol=2e-3)


def test_the_fast_fit_equals_svd_and_normal_equations():
    records = [linear_record(2500, 1, noise=0.1), linear_record(900, 2, noise=0.1)]
    training, model = fit_one(records, small_params(), project=False)
    encoder, transition, forcing, readout = plain.fit(training, 22, 12, 1.0, 3)
    signs = np.sign(np.sum(encoder * model.encoder, axis=1))[:, None]
    np.testing.assert_allclose(model.encoder, signs * encoder, atol=1e-8)
    np.testing.assert_allclose(model.transition, signs * transition * signs.T, atol=1e-7)
    np.testing.assert_allclose(model.forcing.reshape(12, -1), signs * forcing, atol=1e-7)
    np.testing.assert_allclose(model.readout, readout * signs.T, atol=1e-8)


@given(
    seed=st.integers(0, 1000),
    window=st.integers(2, 40),
    stride=st.integers(1, 7),
    cap=st.sampled_from([1, 4, 25]),
    block_rows=st.sampled_from([37, 500, 10_000]),
)
@settings(max_examples=30)
def test_the_event_recurrence_equals_dense_products(seed, window, stride, cap, block_rows):
    model = {"window_samples": [window], "lag_stride_samples": stride, "ranks": [2]}
    params = small_params(model=model | {"weights": {"cap": cap}})
    commands = step_commands(1200, seed, hold=(1, 90))
    commands[-2:] += 3  # a change at the very edge of the record
    training = prepared([linear_record(1200, seed, 0.1, commands)], params)
    dense = training_gram(training, params.model, dense=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(training_module, "_BLOCK_ROWS", block_rows)
        patch.setattr(feature_sums, "_TERMS_AT_ONCE", 14)
        # With the lower share, some blocks of one sum go each way.
        patch.setattr(gram_module, "_DENSE_CHANGE_FRACTION", 2.0 if seed % 3 else 0.022)
        assert_same_gram(training_gram(training, params.model), dense)


def test_commands_that_change_at_every_sample_are_fitted_and_keep_their_events():
    clean = step_commands(6000, 3)
    noisy = clean + np.random.default_rng(0).normal(0, 0.01, clean.shape)
    record = linear_record(6000, 3, 0.02, noisy)
    training, model = fit_one([record], small_params())
    steps = np.flatnonzero(np.diff(clean[:, 0])) + 1
    assert set(training.training_range.rule.detect(noisy).starts) <= set(steps)
    assert len(training.training_range.rule.detect(noisy)) >= 0.9 * len(steps)
    errors = model.rollout_record(record) - record.outputs[22:]
    assert (errors.std(axis=0) < 0.2 * record.outputs.std(axis=0)).all()


def test_one_gram_matrix_serves_every_point_of_the_search():
    record = linear_record(4000, 1, noise=0.1)
    grid = {"window_samples": [14, 22], "ranks": [6, 12], "ridges": [1, 100]}
    params = small_params(model=grid | {"feature_sets": ["paper", "load_dependent"]})
    training = prepared([record], params)
    models = list(identify(training, training_gram(training, params.model), params.model))
    assert len({model.configuration for model in models}) == 16

    sliced = next(
        m for m in models if tuple(vars(m.configuration).values()) == ("paper", 22, 6, 100, True)
    )
    _, alone = fit_one(
        [record], small_params(model={"ranks": [6], "ridges": [100], "feature_sets": ["paper"]})
    )
    np.testing.assert_allclose(
        sliced.rollout_record(record), alone.rollout_record(record), atol=1e-8
    )

    # A shorter window sees the same rows, which here is the record less its first 8 samples.
    short = next(m for m in models if m.window == 14 and m.configuration.feature_set != "paper")
    weights = training.weights.weigh(record)[8:]
    trimmed = type("Trimmed", (), {"weigh": lambda self, record: weights})()
    later = type(training)(
        **vars(training)
        | {"records": [Record(record.outputs[8:], record.commands[8:])], "weights": trimmed}
    )
    encoder, transition, _, readout = plain.fit(later, 14, 6, 1.0, 3)
    np.testing.assert_allclose(
        short.readout @ short.transition @ short.encoder, readout @ transition @ encoder, atol=1e-7
    )


def test_a_feature_that_never_varies_is_dropped():
    commands = step_commands(3000, 1)
    commands[:, 1] = 4.0
    _, model = fit_one([linear_record(3000, 1, 0.1, commands)], small_params())
    terms = {feature.term for feature in model.feature_map.features}
    assert not terms & {"Q", "dQ", "|dQ|", "Q^2", "dQ*|dQ|", "dQ*P"}
    assert {"P", "S", "P*Q"} <= terms


def test_weights_follow_the_papers_product_and_cap():
    record = linear_record(5000, 1, noise=0.05)
    training = prepared([record], small_params())
    weights = training.weights.weigh(record).total
    largest = training.training_range.rule.detect(record.commands)
    assert weights.min() == 1
    assert weights.max() == 25
    assert weights[largest.starts[largest.magnitudes.argmax()]] >= 9
    assert (weights[record.outputs[:, 0] < np.percentile(record.outputs[:, 0], 2)] >= 4).all()


def test_projection_moves_only_unstable_eigenvalues_and_keeps_their_angle():
    turn = 1.2 * np.array([[np.cos(0.4), -np.sin(0.4)], [np.sin(0.4), np.cos(0.4)]])
    blocks = np.diag([0.0, 0.0, 0.99, -1.5])
    blocks[:2, :2] = turn
    basis = np.random.default_rng(0).normal(size=(4, 4))
    projected, radius = project_stable(basis @ blocks @ np.linalg.inv(basis), 0.98)
    expected = [0.98 * np.exp(0.4j), 0.98 * np.exp(-0.4j), 0.99, -0.98]
    assert radius == pytest.approx(1.5)
    assert projected.dtype == np.float64
    np.testing.assert_allclose(
        np.sort_complex(np.linalg.eigvals(projected)), np.sort_complex(expected)
    )


def test_selection_takes_the_lowest_loss_and_warns_at_the_grids_edge():
    params = small_params(model={"ranks": [1, 12], "ridges": [1, 1e9]})
    selection = select_model([linear_record(8000, 1, 0.05)], [linear_record(2000, 2, 0.05)], params)
    losses = {(t.configuration.rank, t.configuration.ridge): t.loss for t in selection.trials}
    assert (selection.model.configuration.rank, selection.model.configuration.ridge) == (12, 1)
    assert losses[12, 1] == min(losses.values()) < 0.5
    assert losses[12, 1e9] == pytest.approx(1, abs=0.01)  # such a ridge leaves a constant forecast
    assert any("ridge, 1, is the smallest" in warning for warning in selection.warnings)


def test_the_search_tries_event_weights_and_equal_ones():
    train, tune = [linear_record(8000, 1, 0.05)], [linear_record(2000, 2, 0.05)]
    both = select_model(train, tune, small_params(model={"weighted": [True, False]})).trials
    (capped,) = select_model(train, tune, small_params(model={"weights": {"cap": 1}})).trials
    assert [trial.configuration.weighted for trial in (*both, capped)] == [True, False, False]
    assert both[1].loss == pytest.approx(capped.loss)
    assert both[0].loss != pytest.approx(capped.loss)


def test_a_log_with_no_load_change_says_so():
    record = linear_record(500, 1, 0.1, np.full((500, 2), 5.0))
    with pytest.raises(NotEnoughDataError, match="no change in p_kw and q_kvar"):
        prepared([record], small_params())


def test_a_matrix_serves_each_ridge_even_after_one_that_failed():
    random = np.random.default_rng(0)
    half, right = random.normal(size=(300, 200)), random.normal(size=(300, 3))
    store = np.vstack([np.ones(300), np.tril(half @ half.T)])
    for ridge in (5.0, 0.1):
        assert solve_with_ridge(store, -1.0, right) is None
        expected = np.linalg.solve(half @ half.T + ridge * np.eye(300), right)
        np.testing.assert_allclose(solve_with_ridge(store, ridge, right), expected, atol=1e-9)
