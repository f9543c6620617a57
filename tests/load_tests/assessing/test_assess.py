import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import cumulative_trapezoid

import gentwin
from gentwin import InputError
from gentwin.testbed import ACCEPTANCE_S, Diesel, acceptance_schedule, write_log
from support.command_line import ask
from support.workspaces import run

STEP_S = 5.0


def dip(time_s, tau_s):
    """1 at `tau_s` after the step, and 0 before it."""
    x = np.maximum(time_s - STEP_S, 0) / tau_s
    return x * np.exp(1 - x)


def truth(time_s, dip_v=30, dip_hz=3.0, droop_hz=1.0, tau_s=0.6):
    settling = 1 - np.exp(-np.maximum(time_s - STEP_S, 0) / 0.1)
    return pd.DataFrame(
        {
            "time_s": time_s,
            "voltage_v": 230 - dip_v * dip(time_s, 0.3),
            "frequency_hz": 50 - dip_hz * dip(time_s, tau_s) - droop_hz * settling,
            "p_kw": 300.0 * (time_s >= STEP_S),
            "q_kvar": 100.0 * (time_s >= STEP_S),
        }
    )


def readings(rate_hz=50, seconds=25, **shape):
    return truth(np.arange(seconds * rate_hz) / rate_hz, **shape)


def blanked(rows, column, from_s):
    return rows.assign(**{column: rows[column].where(rows.time_s < from_s)})


def waveforms(rows, weak_phase=1.0):
    angle = 2 * np.pi * cumulative_trapezoid(rows.frequency_hz, rows.time_s, initial=0)
    phases = {
        f"v{phase}_v": 2**0.5 * share * rows.voltage_v * np.cos(angle - 2 * np.pi * at / 3)
        for at, (phase, share) in enumerate(zip("abc", (1, weak_phase, 1), strict=True))
    }
    return rows.drop(columns=["voltage_v", "frequency_hz"]).assign(**phases)


@pytest.fixture
def assess(tmp_path):
    def assess(rows, *limits, **options):
        rows.to_parquet(tmp_path / "log.parquet", index=False)
        return gentwin.assess(tmp_path / "log.parquet", *limits, **options)

    return assess


@pytest.mark.parametrize("rate_hz", [2000, 50, 10])
def test_dips_and_recovery_equal_the_known_answers(assess, rate_hz):
    rows, fine = readings(rate_hz), readings(10_000)
    (step,) = assess(waveforms(rows) if rate_hz == 2000 else rows).steps
    volts, hertz = step.outputs.values()
    assert step.time_s == pytest.approx(STEP_S, abs=0.011)
    assert volts.lowest == pytest.approx(200, abs=0.23)
    assert hertz.lowest == pytest.approx(fine.frequency_hz.min(), abs=0.05)
    assert volts.dip_percent == pytest.approx(100 * 30 / 230, abs=0.1)
    within_s = max(0.02, 1 / rate_hz)
    back_s = fine.time_s[fine.voltage_v < 230 * 0.975].max()
    assert volts.recovery_s == pytest.approx(back_s - STEP_S, abs=within_s)
    left_s = fine.time_s[fine.frequency_hz < 50 * 0.9925].min()
    back_s = fine.time_s[fine.frequency_hz < 49 - 0.5].max()
    assert hertz.recovery_s == pytest.approx(back_s - left_s, abs=within_s)


def test_the_worst_phase_counts(assess):
    (step,) = assess(waveforms(readings(2000), weak_phase=0.99)).steps
    assert step.outputs["voltage_v"].lowest == pytest.approx(198, abs=0.23)


def test_quick_stages_are_one_step_and_a_pulse_is_two(assess):
    rows = readings()
    rows["p_kw"] = 100.0 * np.searchsorted([5, 5.4, 5.9], rows.time_s, "right")
    rows.loc[rows.time_s.between(18, 18.5), "p_kw"] += 80
    steps = assess(rows, rating="500kVA").steps
    assert [(s.stages, s.after["percent"]) for s in steps] == [(3, 75), (1, 95), (1, 75)]


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        (readings(1), "too slow to show a voltage dip"),
        (readings(seconds=7), "The hold ended"),
        (readings(seconds=9, tau_s=2.5, dip_hz=2), "The hold ended"),
        (readings().query("not 5.1 < time_s < 5.9"), "has a gap"),
        (blanked(readings(), "frequency_hz", 20), "has a gap"),
        (blanked(readings(), "q_kvar", 3), "has a gap"),
        (truth(np.arange(1250) // 50).assign(time_s=np.arange(1250) / 50), "only 1 times a second"),
        (readings(dip_hz=0, droop_hz=0), "looks frozen"),
    ],
)
def test_what_cannot_be_judged_does_not_pass(assess, rows, doubt):
    found = assess(rows)
    assert (found.passed, found.best_class, found.steps[0].result) == (False, None, "not judged")
    assert any(doubt in reason for reason in found.steps[0].reasons)


def test_depth_is_limited_by_duration(assess):
    rows = readings(1000)
    under_s = (rows.voltage_v < 207).sum() / 1000

    def passes(max_s):
        limits = {"voltage_v": {"durations": [{"range": ["-10%", None], "max_s": max_s}]}}
        return assess(rows, limits).passed

    assert (passes(under_s + 0.01), passes(under_s - 0.01)) == (True, False)


def test_a_trip_under_load_fails_and_a_stop_at_no_load_does_not(assess):
    rows = readings(seconds=60)
    rows.loc[rows.time_s > 50, ["voltage_v", "frequency_hz"]] = 0
    assert assess(rows).steps[0].result == "FAIL"
    rows.loc[rows.time_s > 30, ["p_kw", "q_kvar"]] = 0
    rows.loc[rows.time_s.between(30, 50), ["voltage_v", "frequency_hz"]] += [2, 1]
    assert assess(rows).passed


def test_a_blank_cell_hides_nothing_in_its_row(assess):
    rows = blanked(readings(), "frequency_hz", 20)
    rows.loc[rows.time_s >= 20, "voltage_v"] = 0
    assert assess(rows).steps[0].result == "FAIL"
    rows = readings()
    rows.loc[600, ["voltage_v", "q_kvar"]] = 150, np.nan
    assert assess(rows).steps[0].outputs["voltage_v"].lowest == 150


def test_an_output_that_stays_down_has_not_recovered(assess):
    limits = {"frequency_hz": {"recovery_band": "1%", "recovery_s": 5}}
    assert assess(readings(dip_hz=0, droop_hz=3.9), limits).passed
    (step,) = assess(readings(dip_hz=0, droop_hz=4.5), limits).steps
    assert (step.result, "did not recover" in step.reasons[0]) == ("FAIL", True)


@pytest.mark.parametrize(("settled_hz", "recovers"), [(50, True), (45, False)])
def test_a_step_in_the_midst_of_a_dip_is_held_against_rated(assess, settled_hz, recovers):
    rows = readings(dip_hz=0, droop_hz=0)
    rows["frequency_hz"] = np.interp(rows.time_s, [5, 6, 8, 9], [50, 46, 44, settled_hz])
    rows.loc[rows.time_s >= 8, ["p_kw", "q_kvar"]] = 100, 30
    found = assess(rows, {"frequency_hz": {"recovery_band": "1%", "recovery_s": 5}})
    assert found.steps[1].outputs["frequency_hz"].passed == recovers


def test_a_pass_on_one_output_says_so(assess):
    assert "for voltage alone" in assess(readings().drop(columns="frequency_hz")).headline


def test_an_odd_frequency_is_not_taken_for_the_nominal(assess):
    rows = readings().assign(frequency_hz=lambda rows: rows.frequency_hz - 5.5)
    with pytest.raises(InputError, match="--nominal-frequency"):
        assess(rows)
    assert not assess(rows, nominal_frequency_hz=50).passed


def test_nominal_values_are_assumed_aloud_and_can_be_given(assess):
    assert "230 V to neutral (398 V line), assumed" in assess(readings()).notes[0]
    given = assess(readings(), nominal_voltage_v=415).to_dict()["nominal"]
    assert given == pytest.approx({"voltage_v": 415 / 3**0.5, "frequency_hz": 50})
    with pytest.raises(InputError, match="far from the nominal"):
        assess(readings(), nominal_voltage_v=11_000)


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (readings().assign(p_kw=50.0, q_kvar=0.0), "holds no load step"),
        (readings().drop(columns=["p_kw", "q_kvar"]), "shows no load"),
        (readings()[["time_s", "p_kw"]], "neither a voltage nor a frequency"),
    ],
)
def test_a_log_that_is_no_load_test_is_called_that(assess, rows, complaint):
    with pytest.raises(InputError, match=complaint):
        assess(rows)


def test_measured_power_at_10_hz_tells_the_same_story_as_waveforms(tmp_path):
    test = {"machine": Diesel(), "schedule": acceptance_schedule(Diesel())}
    write_log(tmp_path / "a.parquet", ACCEPTANCE_S, 1, **test)
    write_log(
        tmp_path / "b.csv", ACCEPTANCE_S, 1, rms=True, rate_hz=10, measured_power=True, **test
    )
    fast, slow = (gentwin.assess(tmp_path / name).to_frame() for name in ("a.parquet", "b.csv"))
    assert fast.result.tolist() == slow.result.tolist() == ["pass"] * 6 + ["FAIL"] + ["pass"] * 9
    np.testing.assert_allclose(slow.after_p_kw, fast.after_p_kw, atol=4)
    np.testing.assert_allclose(slow.frequency_hz_recovery_s, fast.frequency_hz_recovery_s, atol=0.3)


def test_the_command_needs_no_workspace_and_writes_its_files(tmp_path):
    readings().to_csv(log := tmp_path / "<b>test.csv", index=False)
    files = ("--out", "report.html", "--csv", "steps.csv")
    assert (
        "Passed: 1 step within preset G2"
        in run("gentwin", "assess", log, *files, cwd=tmp_path).stdout
    )
    page = (tmp_path / "report.html").read_text()
    assert (page.count("data:image/png"), "<b>test" in page) == (2, False)
    assert pd.read_csv(tmp_path / "steps.csv").voltage_v_lowest.tolist() == [200]
    failed = ask("assess", log, "--limits", "G3", "--json", cwd=tmp_path, expect=3)
    assert json.loads(failed.stdout)["steps"][0]["outputs"]["frequency_hz"]["passed"] is False
    assert "is an input" in ask("assess", log, "--csv", log, expect=2).stderr


def test_a_champion_is_drawn_in_only_for_its_own_generator(promoted, tmp_path, assess):
    write_log(tmp_path / "own.csv", 40, seed=5, rms=True)
    own = gentwin.assess(tmp_path / "own.csv", workspace=promoted[0])
    assert "what version 1 of the twin expects" in own.to_html()
    assert assess(readings(), workspace=promoted[0]).champion is None


def test_real_waveforms_are_assessed_or_told_why_not(real_recordings):
    (step,) = gentwin.assess(real_recordings / "comtrade_wisp/3.cfg").steps
    assert (step.result, step.outputs["voltage_v"].dip_percent > 90) == ("FAIL", True)
    with pytest.raises(InputError, match="holds no load step"):
        gentwin.assess(real_recordings / "comtrade_relay_1999/real_1999_bin.cfg")
