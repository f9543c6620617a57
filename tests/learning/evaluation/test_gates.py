from dataclasses import replace
from math import nan

import numpy as np
import pytest

from gentwin.common.records import Record
from gentwin.learning.bands.groups import GROUP_TITLES
from gentwin.learning.bands.held_out import held_out
from gentwin.learning.evaluation.extremes import TransientCheck
from gentwin.learning.evaluation.gates import allowing_for_chance, apply_gates, rejection
from gentwin.learning.evaluation.look_ahead import measure_look_ahead
from gentwin.learning.evaluation.scores import Comparison, compare, score
from gentwin.params.model import GatesParams
from support import plain
from support.pairs import failed_gates, halved
from support.systems import calibrated, fit_one, linear_record, small_params, step_commands

TEST = linear_record(20_000, 3, noise=0.03)


@pytest.fixture(scope="module")
def model():
    return fit_one([linear_record(20_000, 1, noise=0.03)], small_params())[1]


@pytest.fixture(scope="module")
def bands(model):
    return calibrated(model, [linear_record(20_000, 2, noise=0.03)])


def scored(model, bands, record=TEST, factor=1):
    band = bands.band
    band = replace(band, quiet_half_widths=factor * band.quiet, growth=factor**2 * band.growth)
    return score(model, held_out(model, [record]), band, 1.0)


def gates_of(scores, comparisons=(), champion=None, extremes=0.9, **limits):
    check = TransientCheck(scores.coverage.overall.events, extremes, extremes, extremes)
    return apply_gates(scores, check, comparisons, champion, GatesParams(**limits))


def failed(*arguments, **limits):
    gates = gates_of(*arguments, **limits)
    return {gate.name.partition("[")[0] for gate in gates if not gate.passed}


@pytest.mark.parametrize(
    ("limits", "gates"),
    [
        ({}, set()),
        ({"min_joint_coverage": 0.99}, {"joint_coverage"}),
        ({"min_event_type_coverage": 0.99}, {"event_type_coverage"}),
        ({"min_event_type_coverage": 0.99, "event_type_min_events": 500}, set()),
        ({"min_extremes_coverage": 0.95}, {"extremes_coverage"}),
        ({"min_transient_coverage": 0.999}, {"transient_coverage"}),
        ({"max_rmse_ratio": 0.001}, {"event_rmse_ratio"}),
        ({"max_width_ratio": 0.001}, {"width_ratio"}),
        ({"min_test_events": 500}, {"test_events"}),
        ({"max_event_rmse": {"voltage_v": 1e-3}}, {"event_rmse"}),
        ({"max_mean_width": {"frequency_hz": 1e-3}}, {"mean_width"}),
    ],
)
def test_each_limit_rejects_through_its_own_gate(model, bands, limits, gates):
    scores = scored(model, bands)
    assert failed(scores, standard_errors=0, **limits) == gates
    found = gates_of(scores, standard_errors=0, **limits)
    assert all(bool(gate.remedy) != gate.passed for gate in found)
    assert bool(rejection(found)) == bool(gates)


def test_default_gates_reject_narrow_bands_wide_bands_and_a_useless_model(model, bands):
    def failures(model, factor):
        return failed(scored(model, bands, factor=factor))

    assert failures(model, 0.5) == {"joint_coverage", "event_type_coverage", "transient_coverage"}
    assert failures(model, 100) == {"width_ratio"}
    assert "event_rmse_ratio" in failures(replace(model, forcing=model.forcing * 0), 1)


def test_nan_fails(model, bands):
    broken = replace(model, readout=model.readout * nan)
    scores = scored(broken, bands, factor=nan)
    rival = Comparison(1, 30, {"voltage_v": nan}, {"voltage_v": 1.0})
    assert failed(scores, [rival], 1, extremes=nan) == {
        "extremes_coverage",
        "joint_coverage",
        "event_type_coverage",
        "transient_coverage",
        "event_rmse_ratio",
        "width_ratio",
        "swing_error",
        "against_champion",
    }


def test_a_candidate_must_keep_up_with_the_champion_and_the_best_earlier_version(model, bands):
    scores = scored(model, bands)
    poor = replace(model, forcing=model.forcing * 0.8)
    against_good, against_poor = (
        compare(poor, held_out(poor, [TEST]), held_out(model, [TEST]), 1, 1.0),
        compare(poor, held_out(poor, [TEST]), held_out(poor, [TEST]), 2, 1.0),
    )
    assert failed(scores, [against_good], champion=1) == {"against_champion"}
    assert failed(scores, [against_poor], champion=2) == set()
    assert failed(scores, [against_good, against_poor], champion=2) == {"against_best_earlier"}


def test_coverage_counts_a_sample_only_when_every_output_is_inside(model, bands):
    outputs = np.vstack([TEST.outputs[:22], model.rollout_record(TEST)])
    outputs[-5000:, 0] += 50
    outputs[-7000:-4000, 1] += 50
    coverage = scored(model, bands, Record(outputs, TEST.commands)).coverage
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
    (found,) = measure_look_ahead(held_out(model, [record]), model.layout, [0.5])
    assert found.events == len(pairs)
    assert list(found.rmse.values()) == pytest.approx(
        np.sqrt(((forecasts - truths) ** 2).mean((0, 1)))
    )
    nadirs = abs(forecasts.min(axis=1) - truths.min(axis=1)).mean(axis=0)
    assert list(found.nadir_error.values()) == pytest.approx(nadirs)


@pytest.mark.parametrize("group", GROUP_TITLES)
def test_each_transient_gate_can_fail_by_itself_and_says_what_to_do(model, bands, group):
    scores = scored(model, bands)
    groups = scores.coverage.by_group
    spoilt = groups | {group: replace(groups[group], joint_coverage=0.6)}
    gates = gates_of(replace(scores, coverage=replace(scores.coverage, by_group=spoilt)))
    (gate,) = (gate for gate in gates if not gate.passed)
    assert gate.name == f"transient_coverage[{group}]"
    assert GROUP_TITLES[group] in gate.message
    assert gate.remedy
    assert rejection(gates) == f"{gate.message}. {gate.remedy}"


def test_a_band_halved_just_after_each_step_is_rejected_though_long_holds_hide_it(model):
    calibration, test = (
        linear_record(60_000, seed, 0.03, step_commands(60_000, seed, hold=(700, 1000)))
        for seed in (2, 3)
    )
    bands, params = calibrated(model, [calibration]), small_params()
    assert failed_gates(model, bands, test, params) == []
    narrow = halved(bands, model.layout.samples_in(0.3))
    names = {gate.name for gate in failed_gates(model, narrow, test, params)}
    assert "transient_coverage[early]" in names
    assert "joint_coverage" not in names


def test_the_allowance_for_chance_shrinks_with_the_size_of_the_test(model, bands):
    assert allowing_for_chance(0.8, 100, 2) == pytest.approx(0.72, abs=0.0011)
    assert allowing_for_chance(0.8, 400, 2) == pytest.approx(0.76, abs=0.0011)
    assert allowing_for_chance(0.1, 1, 9) == 0

    def limits(record, **params):
        gates = gates_of(scored(model, bands, record), **params)
        return {gate.name: gate.limit for gate in gates if "coverage" in gate.name}

    short, long = limits(TEST.part(0, 5000, 50)), limits(TEST)
    assert all(limit < long[name] for name, limit in short.items())
    exact = limits(TEST, standard_errors=0)
    assert (exact["joint_coverage"], exact["extremes_coverage"]) == (0.87, 0.8)
    assert {limit for name, limit in exact.items() if "event_type" in name} == {0.78}
