"""Only what a user wrote in params.yaml overrides a default of `assess`."""

import numpy as np
import pandas as pd
import pytest

import gentwin
from gentwin.params.patching import patched_text
from gentwin.workspace.scaffold import new_params_text, template

RULE = {"channels.files": [{"logs": "slow.csv", "commands": {"p_kw": {"column": "Power"}}}]}
STARTS = {
    "empty": "",
    "completed by a refresh": "generator: {}\nlimits: {}\nabout:\n",
    "init": new_params_text({}),
    "earlier init": template("params.yaml"),
}


@pytest.fixture
def assess(tmp_path):
    """A step of 100 kW whose frequency dips by 4 %, and takes 9 s to come back."""

    def assess(text, changes=None, volts=277, hertz=60, **options):
        time_s = np.arange(400) / 10
        age = np.maximum(time_s - 10, 0) / 2.5
        rows = {
            "time_s": time_s,
            "voltage_v": volts * (1 - 0.01 * age * np.exp(1 - age)),
            "frequency_hz": hertz * (1 - 0.04 * age * np.exp(1 - age)),
            "Power": 100.0 * (time_s >= 10),
        }
        pd.DataFrame(rows).to_csv(tmp_path / "slow.csv", index=False)
        (tmp_path / "params.yaml").write_text(patched_text(text, RULE | (changes or {})))
        return gentwin.assess(tmp_path / "slow.csv", workspace=tmp_path, **options)

    return assess


@pytest.mark.parametrize("start", STARTS)
def test_a_pasted_rule_changes_no_default(assess, start):
    found = assess(STARTS[start], volts=266)
    assert (found.steps[0].result, found.rated_kw) == ("FAIL", 100)
    assert found.limits_name == "preset G2"
    assert "params.yaml" not in " ".join(found.notes)
    with pytest.raises(gentwin.InputError, match="Give kW or kVA"):
        assess(STARTS[start], rating="80%")


@pytest.mark.parametrize("start", ["empty", "init"])
def test_each_written_value_holds_though_the_default_nominal_values_do_not_fit(assess, start):
    written = {"limits": "G1", "generator.rated_kw": 400, "about.data_origin": "simulated"}
    if start == "init":
        written |= {"generator.nominal_voltage_v": 230, "generator.nominal_frequency_hz": 50}
    found = assess(STARTS[start], written, volts=230, hertz=50)
    assert (found.rated_kw, found.simulated) == (400, True)
    assert found.limits == assess("", volts=230, hertz=50, limits="G1").limits


def test_the_templates_figures_hold_when_typed_by_hand(assess):
    found = assess('limits: {voltage_v: "10%", frequency_hz: "5%"}\ngenerator: {rated_kva: 225}\n')
    assert (found.limits["frequency_hz"].low, found.rated_kw) == (57, 180)


def test_a_set_that_runs_low_keeps_its_written_nominal_voltage(assess):
    found = assess("generator: {nominal_voltage_v: 230}\n", volts=209, hertz=50)
    assert [channel.base for channel in found.layout.outputs] == [230, 50]


def test_another_generators_limits_are_left_with_a_note(assess):
    found = assess("generator: {nominal_frequency_hz: 50}\nlimits: 20%\n")
    assert found.limits_name == "preset G2"
    assert "another generator's" in " ".join(found.notes)
