from dataclasses import replace
from math import nan

import numpy as np
import pytest

from gentwin.bands.calibration import calibrate_bands
from gentwin.evaluation.gates import apply_gates
from gentwin.evaluation.look_ahead import measure_look_ahead
from gentwin.evaluation.scores import Comparison, compare, score
from gentwin.params.model import BandsParams, GatesParams
from gentwin.records import Record
from support import plain
from support.systems import fit_one, linear_record, small_params

TEST = linear_record(20_000, 3, noise=0.03)


@pytest.fixture(scope="module")
def model():
    return fit_one([linear_record(20_000, 1, noise=0.03)], small_params())[1]


@pytest.fixture(scope="module")
def bands(model):
    return calibrate_bands(model, [linear_record(20_000, 2, noise=0.03)], BandsParams())


def failed(scores, comparisons=(), champion=None, extremes=0.9, **limits):
    gates = apply_gates(scores, extremes, comparisons, champion, GatesParams(**limits))
    return {gate.name.partition("[")[0] for gate in gates if not gate.passed}


@pytest.mark.parametrize(
    ("limits", "gates"),
    [
        ({}, set()),
        ({"min_joint_coverage": 0.99}, {"joint_coverage"}),
        ({"min_event_type_coverage": 0.99}, {"event_type_coverage"}),
        ({"min_event_type_coverage": 0.99, "event_type_min_events": 500}, set()),
        ({"min_extremes_coverage": 0.95}, {"extremes_coverage"}),
        ({"max_rmse_ratio": 0.001}, {"event_rmse_ratio"}),
        ({"max_width_ratio": 0.001}, {"width_ratio"}),
        ({"min_test_events": 500}, {"test_events"}),
        ({"max_event_rmse": {"voltage_v": 1e-3}}, {"event_rmse"}),
        ({"max_mean_width": {"frequency_hz": 1e-3}}, {"mean_width"}),
    ],
)
def test_each_limit_rejects_through_its_own_gate(model, bands, limits, gates):
    assert failed(score(model, bands, [TEST], 1.0), **limits) == gates


def test_default_gates_reject_narrow_bands_wide_bands_and_a_useless_model(model, bands):
    def failures(model, factor):
        return failed(score(model, replace(bands, radii=bands.radii * factor), [TEST], 1.0))

    assert failures(model, 0.5) == {"joint_coverage", "event_type_coverage"}
    assert failures(model, 100) == {"width_ratio"}
    assert "event_rmse_ratio" in failures(replace(model, forcing=model.forcing * 0), 1)


def test_nan_fails(model, bands):
    broken = replace(model, readout=model.readout * nan)
    scores = score(broken, replace(bands, radii=bands.radii * nan), [TEST], 1.0)
    rival = Comparison(1, 30, {"voltage_v": nan}, {"voltage_v": 1.0})
    assert failed(scores, [rival], 1, extremes=nan) == {
        "extremes_coverage",
        "joint_coverage",
        "event_type_coverage",
        "event_rmse_ratio",
        "width_ratio",
        "against_champion",
    }


def test_a_candidate_must_keep_up_with_the_champion_and_the_best_earlier_version(model, bands):
    scores = score(model, bands, [TEST], 1.0)
    poor = replace(model, forcing=model.forcing * 0.8)
    against_good, against_poor = (
        compare(poor, model, 1, [TEST], 1.0),
        compare(poor, poor, 2, [TEST], 1.0),
    )
    assert failed(scores, [against_good], champion=1) == {"against_champion"}
    assert failed(scores, [against_poor], champion=2) == set()
    assert failed(scores, [against_good, against_poor], champion=2) == {"against_best_earlier"}


def test_coverage_counts_a_sample_only_when_every_output_is_inside(model, bands):
    outputs = np.vstack([TEST.outputs[:22], model.rollout_record(TEST)])
    outputs[-5000:, 0] += 50
    outputs[-7000:-4000, 1] += 50
    coverage = score(model, bands, [Record(outputs, TEST.commands)], 1.0).coverage
    assert coverage.overall.joint_coverage == pytest.approx(1 - 7000 / 19_978)
    assert sum(phase.samples for phase in coverage.by_phase.values()) == 19_978
    events = len(model.events.detect(TEST.commands))
    assert sum(kind.events for kind in coverage.by_event_type.values()) == events
    assert coverage.overall.events == events


def test_look_ahead_equals_restarted_step_loops(model):
    record = linear_record(1500, 5, noise=0.1)
    phi = plain.standardised_features(model, record.commands)
    pairs = [
        (
            plain.step_loop(model, model.encode(record.outputs[:k]), phi, k - 1, 25),
            record.outputs[k : k + 25],
        )
        for k in model.events.detect(record.commands).starts
        if k + 25 <= 1500
    ]
    forecasts, truths = np.array(pairs).transpose(1, 0, 2, 3)
    (found,) = measure_look_ahead(model, [record], [0.5])
    assert found.events == len(pairs)
    assert list(found.rmse.values()) == pytest.approx(
        np.sqrt(((forecasts - truths) ** 2).mean((0, 1)))
    )
    nadirs = abs(forecasts.min(axis=1) - truths.min(axis=1)).mean(axis=0)
    assert list(found.nadir_error.values()) == pytest.approx(nadirs)
