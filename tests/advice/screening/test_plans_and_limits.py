import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import gentwin
from gentwin import InputError
from gentwin.advice.plans.files import read_plan_file
from gentwin.advice.plans.tables import plan_from_frame
from gentwin.params import Params
from gentwin.params.limits import Limit, resolve_limits
from support.command_line import ask_json
from support.simulated import plan_of
from support.workspaces import run, set_params

LAYOUT = Params().layout


def from_file(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return plan_from_frame(read_plan_file(tmp_path / name, LAYOUT), LAYOUT, name)


def test_csv_and_yaml_hold_steps_ramps_pulses_and_power_factors(tmp_path):
    csv = (
        "time_s,p_kw,q_kvar,pf,ramp_s,pulse_s\n1,8,,0.8,4,\n6,20,0,,,2\n8,30,0,,,1\n10,4,,-0.8,,\n"
    )
    yaml = """
- {time_s: 1, p_kw: 8, power_factor: 0.8, ramp_s: 4, note: pump}
- {time_s: 6, p_kw: 20, q_kvar: 0, pulse_s: 2}
- {time_s: 8, p_kw: 30, q_kvar: 0, pulse_s: 1}
- {time_s: 10, p_kw: 4, power_factor: -0.8}
"""
    for plan in (from_file(tmp_path, "a.csv", csv), from_file(tmp_path, "a.yaml", yaml)):
        p_kw, q_kvar = plan.sampled(np.zeros(2), 11, rate_hz=1).T
        np.testing.assert_allclose(p_kw, [0, 2, 4, 6, 8, 8, 20, 20, 30, 8, 4])
        np.testing.assert_allclose(q_kvar, [0, 1.5, 3, 4.5, 6, 6, 0, 0, 0, 6, -3])


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.csv", "time_s,p_kw,pf\n0,1,80\n", "row 1: give a power factor"),
        ("a.csv", "time_s,p_kw,q_kvar,pf\n0,10,9,0.95\n", "disagree"),
        ("a.csv", "time_s,p_kw,q_kvar,pf\n0,8,6,-0.8\n", "disagree"),
        ("a.csv", "time_s,p_kw,q_kvar,ramp_s\n0,1,1,5\n2,1,1,\n", "outlasts the next"),
        ("a.csv", "time_s,p_kw,q_kvar,pulse\n0,1,1,5\n", "Name it ramp_s or pulse_s"),
        ("a.yaml", "- {time_s: 0, p_kw: 1, q_kvar: 1, ramp: 2}", "unknown key ramp"),
        ("a.yaml", "- {time_s: 0, p_kw: yes, q_kvar: 1}", "plain number"),
        ("a.yaml", "", "list of one or more rows"),
    ],
)
def test_a_bad_plan_file_is_named(tmp_path, name, text, complaint):
    with pytest.raises(InputError, match=complaint) as caught:
        from_file(tmp_path, name, text)
    assert name in str(caught.value)


def test_limits_are_absolute_or_per_cent_or_a_preset():
    given = {"voltage_v": ["-10%", None], "frequency_hz": "±3 %"}
    assert resolve_limits(given, LAYOUT) == {
        "voltage_v": Limit(249.3, math.inf),
        "frequency_hz": Limit(58.2, 61.8),
    }
    g3_hz = Limit(55.8, 66, (59.4, 60.6), 3, about_settled=True, leaving_band=(59.85, 60.15))
    g3_hz = replace(g3_hz, settled_range=(59.4, 60.6), droop_percent=3, steady_band_percent=0.5)
    assert resolve_limits("g3", LAYOUT)["frequency_hz"] == g3_hz
    g2_v = Limit(221.6, 346.25, (270.075, 283.925), 6, True, settled_range=(270.075, 283.925))
    assert resolve_limits("G2", LAYOUT)["voltage_v"] == g2_v


@pytest.mark.parametrize(
    "given",
    [
        {},
        "G9",
        {"frequency": (58, 62)},
        {"frequency_hz": (62, 58)},
        {"frequency_hz": (math.nan, 62)},
        {"frequency_hz": (None, None)},
        {"frequency_hz": ("97%", "103%")},
        {"frequency_hz": "-3%"},
        {"frequency_hz": 58},
        {"frequency_hz": {"low": 58}},
        {"frequency_hz": {"range": "3%", "recovery_s": 2}},
    ],
)
def test_limits_that_could_be_misread_or_never_fail_are_refused(given):
    with pytest.raises(InputError):
        resolve_limits(given, LAYOUT)


def test_the_workspaces_limits_apply_at_once_and_a_mistake_there_stops_only_screening(workspace):
    step = plan_of((1, 40, 12))
    assert gentwin.load(workspace).screen(None, step, start=(15, 4)).verdict == "within_limits"
    set_params(workspace, limits={"frequency_hz": [59, 61]})
    assert gentwin.load(workspace).screen(None, step, start=(15, 4)).verdict == "caution"
    set_params(workspace, limits={"frequency_hz": [61, 59]})
    twin = gentwin.load(workspace)
    assert len(twin.forecast(None, step, start=(15, 4)).outputs) == 250
    with pytest.raises(InputError, match=r"params\.yaml, limits"):
        twin.screen(None, step, start=(15, 4))


def test_the_commands_give_exit_codes_json_files_and_plots(promoted, tmp_path):
    root, limits, staged = promoted[0], tmp_path / "limits.yaml", tmp_path / "staged.yaml"
    limits.write_text("frequency_hz: [58.2, 61.8]")
    step = ("--from", "10,2", "--to", "45,15", "--limits", limits)
    plots = [tmp_path / "screen.png", tmp_path / "map.svg"]

    caution = run("gentwin", "-C", root, "screen", *step, "--plot", plots[0], expect=3).stdout
    assert "CAUTION" in caution
    assert "simulated data" in caution
    beyond = ask_json(root, "screen", "--from", "10,2", "--to", "200,15", expect=4)
    assert beyond["verdict"] == "out_of_support"
    assert "--from" in ask_json(root, "screen", "--to", "45,15", expect=2)["error"]

    headroom = ask_json(root, "headroom", *step[:2], *step[4:], "--plot", plots[1])
    assert 15 < headroom["up"]["change"]["p_kw"] < 25
    assert all(plot.stat().st_size for plot in plots)

    rows = ask_json(root, "stage", *step, "--out", staged)["plan"]
    pd.testing.assert_frame_equal(read_plan_file(staged, LAYOUT), pd.DataFrame(rows))
    replayed = ask_json(root, "screen", staged, *step[4:])
    assert (replayed["verdict"], len(replayed["steps"])) == ("within_limits", len(rows))


@pytest.mark.parametrize(
    ("limits", "complaint"),
    [
        ("47.5", "write 47.5%"),
        (57, "write 57%"),
        ({"frequency_hz": [0.95, None]}, "hardly a limit"),
        ({"voltage_v": {"range": [-10, None]}}, "hardly a limit"),
        ({"voltage_v": [90, None]}, "hardly a limit"),
        ({"voltage_v": [None, 504]}, "phase-to-neutral: 291.0"),
    ],
)
def test_a_limit_that_would_pass_anything_by_its_unit_is_refused(limits, complaint):
    with pytest.raises(InputError, match=complaint):
        resolve_limits(limits, LAYOUT)


def test_a_limit_that_lost_its_indent_is_not_dropped(tmp_path):
    (path := tmp_path / "limits.yaml").write_text("limits:\n  voltage_v: 40%\nfrequency_hz: 1%\n")
    with pytest.raises(InputError, match="Indent it"):
        resolve_limits(path, LAYOUT)


@pytest.mark.parametrize(
    "text",
    [
        "time_s,Load step (kW),pf\n1,10,0.8\n",
        "time_s,Added load [kW],pf\n1,10,0.8\n",
        "time_s,p_kw,pf,add\n1,10,0.8,true\n",
        "time_s,p_kw,pf,lead_lag\n1,10,0.8,leading\n",
    ],
)
def test_a_column_that_would_change_the_question_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="has a column"):
        from_file(tmp_path, "plan.csv", text)


def test_step_numbers_and_sizes_may_stand_beside_the_whole_load(tmp_path):
    text = "Step,time_s,p_kw,q_kvar,Step (kW)\n1,1,10,2,10\n2,9,30,2,20\n"
    assert from_file(tmp_path, "plan.csv", text).loads.tolist() == [[10, 2], [30, 2]]


def test_no_answer_is_written_over_the_parameters(workspace):
    before = (path := workspace / "params.yaml").read_text()
    ask_json(workspace, "stage", "--from", "10,2", "--to", "20,5", "--out", path, expect=2)
    assert path.read_text() == before
