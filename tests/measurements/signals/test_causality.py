"""Properties that hold for any log, however damaged."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.measurements.signals import Preprocessor
from gentwin.params import Params

ROWS = 1500
PARAMS = Params.model_validate({"signals": {"startup_s": 0.05}})
SOURCES = [(True, 2000.0), (True, 977.0), (False, 200.0), (False, 730.0), (False, 31.0)]

sources, seeds = st.sampled_from(SOURCES), st.integers(0, 2**32)


def damaged_log(three_phase, waveforms, rate_hz, seed):
    random = np.random.default_rng(seed)
    steps = random.choice([1, 2, 30, 400, 0, -5], ROWS, p=[0.988, 0.004] + [0.002] * 4)
    true_s = np.cumsum(steps) / rate_hz + random.uniform(-5, 5)
    time_s = true_s + random.choice([0, 0.3]) * random.uniform(-1, 1, ROWS) / rate_hz
    measured = three_phase(true_s) if waveforms else random.normal([277, 60], 0.5, (ROWS, 2))
    commands = np.cumsum(random.random((ROWS, 2)) < 0.01, axis=0).astype(float)
    measured[random.integers(ROWS, size=5), 0] += 500
    for column in (time_s, measured[:, 1], commands[:, 0]):
        column[random.integers(ROWS, size=3)] = np.nan, np.inf, -1e300
    start = random.integers(ROWS)
    measured[start : start + random.integers(300)] = np.nan
    return time_s, measured, commands


def push_in_chunks(source, log, cuts=()):
    preprocessor = Preprocessor(PARAMS, waveforms=source[0], input_rate_hz=source[1])
    blocks = [
        preprocessor.push(*(values[start:end] for values in log))
        for start, end in pairwise([0, *sorted(cuts), len(log[0])])
    ]
    table = np.vstack([np.column_stack([b.time_s, b.outputs, b.commands]) for b in blocks])
    return table, (preprocessor.notes(), preprocessor.warming_up)


@given(sources, seeds, st.lists(st.integers(0, ROWS), max_size=30))
def test_any_chunking_equals_the_whole(three_phase, source, seed, cuts):
    log = damaged_log(three_phase, *source, seed)
    whole, account = push_in_chunks(source, log)
    chunked, chunked_account = push_in_chunks(source, log, cuts)
    assert_array_equal(chunked, whole)
    assert chunked_account == account
    assert np.isfinite(whole).all()
    assert (np.diff(whole[:, 0]) > 0).all()
    assert_allclose(whole[:, 0] * 200, np.rint(whole[:, 0] * 200), atol=1e-6)


@pytest.mark.parametrize("source", SOURCES)
def test_one_row_at_a_time_with_empty_pushes_between(three_phase, source):
    log = damaged_log(three_phase, *source, seed=0)
    whole, account = push_in_chunks(source, log)
    single, single_account = push_in_chunks(source, log, [*range(ROWS)] * 2)
    assert len(whole) > 50
    assert_array_equal(single, whole)
    assert single_account == account


@given(sources, seeds, st.integers(0, ROWS - 1))
def test_future_values_change_no_earlier_output(three_phase, source, seed, first_changed):
    time_s, measured, commands = damaged_log(three_phase, *source, seed)
    before, _ = push_in_chunks(source, (time_s, measured, commands))
    measured[first_changed:] *= 0.5
    commands[first_changed:] += 7
    after, _ = push_in_chunks(source, (time_s, measured, commands))

    later_s = time_s[first_changed:]
    # A waveform's samples lie on the fitted clock, which damage can put up to a cycle off.
    margin_s = (1 / 60 if source[0] else 0) + 2e-6
    changed_at_s = later_s[np.abs(later_s) < 1e9].min(initial=np.inf) - margin_s
    assert_array_equal(after[after[:, 0] < changed_at_s], before[before[:, 0] < changed_at_s])


@given(sources, st.integers(200, ROWS - 1))
def test_with_exact_stamps_the_very_last_earlier_output_is_unchanged(three_phase, source, first):
    time_s = np.arange(ROWS) / source[1] + 0.0123
    measured = three_phase(time_s)[:, : 3 if source[0] else 2]
    commands = np.zeros((ROWS, 2))
    before, _ = push_in_chunks(source, (time_s, measured, commands))
    measured[first:], commands[first:] = 0, 1
    after, _ = push_in_chunks(source, (time_s, measured, commands))
    earlier = before[:, 0] < time_s[first] - 2e-6
    assert_array_equal(after[earlier], before[earlier])
    assert (after[~earlier, -1] == 1).all()


def test_a_log_longer_than_the_internal_buffer(three_phase):
    time_s = np.delete(np.arange(140_000) / 2000, np.s_[65_500:65_600])
    log = time_s, three_phase(time_s), np.zeros((len(time_s), 2))
    whole, _ = push_in_chunks(SOURCES[0], log)
    assert len(whole) == 13_990
    assert_array_equal(push_in_chunks(SOURCES[0], log, range(0, 139_000, 999))[0], whole)
