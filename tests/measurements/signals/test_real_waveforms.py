"""RMS and PLL on other people's recordings, against a least-squares fit of one sinusoid."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from gentwin.measurements.logs.formats.opening import open_table
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.formats.time_reader import TimeReader, rate_hz
from gentwin.measurements.signals import Preprocessor
from gentwin.measurements.signals.analyser import Analyser
from gentwin.params import Params

FIRST_PHASE = {
    "comtrade_go/test1.cfg": "LINE ULA",
    "comtrade_relay_1999/real_1999_bin.cfg": "J2 -VA",
    "comtrade_wisp/1.cfg": "UA",
    "comtrade_wisp/2.cfg": "Ua_1",
}


def read_phases(path, first):
    table = open_table(Source(path, path.name))
    at = next(i for i, column in enumerate(table.columns) if column.name.startswith(first))
    clock, wanted = TimeReader(table, table.time_position), [at, at + 1, at + 2]
    batches = list(table.batches([table.time_position, *wanted]))
    phases = np.vstack([np.column_stack([batch.numbers[i] for i in wanted]) for batch in batches])
    return np.concatenate([clock.seconds(batch) for batch in batches]), phases


def fitted_frequency_hz(time_s, phases):
    def misfit(frequency_hz):
        angle = 2 * np.pi * frequency_hz * time_s
        basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(angle))])
        return np.linalg.lstsq(basis, phases, rcond=None)[1].sum()

    return minimize_scalar(misfit, bounds=(48.5, 51.5), method="bounded").x


@pytest.mark.parametrize("name", FIRST_PHASE)
def test_rms_and_frequency_agree_with_an_independent_estimate(real_recordings, name):
    time_s, phases = read_phases(real_recordings / name, FIRST_PHASE[name])
    nominal_v = float(np.sqrt(np.mean(phases**2)))
    params = Params(generator={"nominal_voltage_v": nominal_v, "nominal_frequency_hz": 50})
    preprocessor = Preprocessor(params, waveforms=True, input_rate_hz=rate_hz(time_s))
    found = preprocessor.push(time_s, phases, np.zeros((len(time_s), 2)))

    errors = []
    for start_s in np.arange(found.time_s[0] + 0.1, time_s[-1] - 0.3, 0.1):
        raw = (time_s >= start_s) & (time_s < start_s + 0.2)
        # At 50 Hz the filters delay voltage by 30 + 7 + 19 ms, and frequency by 90 ms.
        voltages_v, frequencies_hz = (
            values[(found.time_s >= start_s + delay_s) & (found.time_s < start_s + delay_s + 0.2)]
            for values, delay_s in zip(found.outputs.T, (0.056, 0.09), strict=True)
        )
        errors.append(
            (
                np.sqrt(np.mean(voltages_v**2) / np.mean(phases[raw] ** 2)) - 1,
                frequencies_hz.mean() - fitted_frequency_hz(time_s[raw], phases[raw]),
            )
        )
    # The records hold faults and a loss of synchronism, for which one sinusoid cannot stand.
    assert (np.quantile(np.abs(errors), 0.75, axis=0) < [0.003, 0.03]).all()


def test_a_recorder_that_samples_in_step_with_the_grid_still_shows_a_dip_in_frequency():
    fine_s = np.arange(0, 6, 1e-4)
    true_hz = 50 - 2 * np.exp(-(((fine_s - 3) / 0.6) ** 2))
    cycles = np.arange(0, 290, 1 / 32)
    time_s = np.interp(cycles, true_hz.cumsum() * 1e-4, fine_s).round(6)
    phases = 325 * np.cos(2 * np.pi * (cycles[:, None] - np.arange(3) / 3))
    params = Params(generator={"nominal_voltage_v": 230, "nominal_frequency_hz": 50})
    preprocessor = Preprocessor(params, waveforms=True, input_rate_hz=1600)
    found = preprocessor.push(time_s, phases, np.zeros((len(time_s), 2)))
    assert found.outputs[:, 1].min() == pytest.approx(48, abs=0.02)
    assert len(preprocessor.notes()) == 1


@pytest.mark.parametrize("name", FIRST_PHASE)
def test_the_analyser_agrees_with_a_plain_one(real_recordings, against_plain, name):
    time_s, phases_v = read_phases(real_recordings / name, FIRST_PHASE[name])
    rate_hz, nominal_v = 1 / np.diff(time_s[:200]).mean(), np.sqrt(np.mean(phases_v**2))
    found = Analyser(rate_hz, nominal_v, 50).push(time_s, phases_v)
    # Raw crossings are no yardstick: distortion moves them, as the next test shows.
    rms_errors, errors_hz = against_plain(found, time_s, phases_v, 50, round(rate_hz / 300))
    assert len(found) == pytest.approx(100 * np.ptp(time_s), rel=0.03)
    assert np.nanquantile(errors_hz, 0.95) < 0.02
    if name == "comtrade_wisp/1.cfg":
        # Fault follows fault here, and a fifth of the cycles hold a jump in phase: they read 45 to
        # 58 Hz on a 50 Hz grid. The plain window is then no whole cycle, and its RMS is wrong.
        whole = abs(found.frequency_hz / 50 - 1) < 0.01
        assert whole.mean() > 0.7
        rms_errors = rms_errors[whole]
    assert np.quantile(rms_errors, 0.95) < 1e-3


def known_wave(angle, time_s, distortion=0.0):
    """Three phases whose fundamental has an RMS of 1."""
    phases = np.cos(angle[:, None] - 2 * np.pi / 3 * np.arange(3))
    return np.sqrt(2) * (phases + distortion * np.cos(2 * np.pi * 333 * time_s)[:, None])


def test_distortion_misleads_raw_crossings_and_not_the_analyser(against_plain):
    time_s = np.arange(0, 1, 1 / 2400)
    phases_v = known_wave(2 * np.pi * 50 * time_s, time_s, distortion=0.02)
    found = Analyser(2400, 1, 50).push(time_s, phases_v)
    assert np.nanquantile(abs(found.frequency_hz - 50), 0.95) < 0.005
    assert np.nanmedian(against_plain(found, time_s, phases_v, 50)[1]) > 0.1


def test_a_jump_in_phase_misleads_the_plain_window_more_than_the_analyser(against_plain):
    time_s = np.arange(0, 1, 1 / 2400)
    phases_v = known_wave(2 * np.pi * 50 * time_s + np.radians(30) * (time_s > 0.503), time_s)
    found = Analyser(2400, 1, 50).push(time_s, phases_v)
    apart = against_plain(found, time_s, phases_v, 50, 8)[0].max()
    assert abs(found.rms_v - 1).max() < 0.02 < apart


@pytest.mark.parametrize("fall_hz_s", [10, 20, 50])
def test_rms_stays_true_while_the_frequency_falls_fast(fall_hz_s):
    time_s = np.arange(0, 1, 1 / 2400)
    true_hz = np.clip(55 - fall_hz_s * (time_s - 0.5), 45, 55)
    phases_v = known_wave(2 * np.pi * true_hz.cumsum() / 2400, time_s)
    assert abs(Analyser(2400, 1, 50).push(time_s, phases_v).rms_v - 1).max() < 1e-3
