"""Power factors, line voltages, a load list's questions, and what outlasts a reload."""

import json

import pytest
from playwright.sync_api import expect

from support.operating import (
    amend,
    answer_after,
    choose,
    expect_verdict,
    field,
    set_load,
    set_step,
    traces,
)

pytestmark = pytest.mark.slow

UNSETTLED = b"Name,Load,pf,Board\nHeater,6,1,Main\nLamps,4,1,Emergency\n"


def test_power_factors_and_a_line_voltage_get_the_answer_of_the_python_api(display, twin):
    page = display
    page.get_by_label("Present load: kvar or").select_option("pf lag")
    expect(page.locator("#reasons")).to_contain_text("power factor above 0 and up to 1")
    field(page, "Power factor").fill("0,98")
    page.get_by_label("Row 1: kvar or").select_option("pf lag")
    field(page, "Row 1: Power factor").fill("0.97")
    page.get_by_label("Voltages are").select_option("line to line")
    asked, answer = answer_after(page, lambda: field(page, "Line voltage, V").fill("481"))
    plan = [{"time_s": 1, "p_kw": 15, "power_factor": 0.97}]
    assert (asked["start"], asked["plan"]) == ("10kW,0.98pf", plan)
    ask = {"start": "10kW,0.98pf", "limits": "3%", "present": {"voltage_v": 481 / 3**0.5}}
    expected = twin.screen(None, plan, **ask).to_dict()
    assert answer["steps"] == json.loads(json.dumps(expected["steps"]))
    expect_verdict(page, "Within limits")
    expect(page.locator("#source")).to_contain_text("0.98 lagging (2.03 kvar), at 481 V line")
    expect(page.locator("#limit-values")).to_contain_text("Line voltage: from 465.4 to 494.2 V")
    volts = [y for trace in traces(page) if trace["yaxis"] == "y2" for y in trace["y"] if y]
    assert 460 < min(volts) < max(volts) < 500

    field(page, "Row 1: P, kW").fill("42")
    page.get_by_role("button", name="Stage the step").click()
    expect(page.locator("#plan-note")).to_contain_text("Staged as")
    last = page.locator("#plan tbody tr").last.locator(".reactive input")
    assert float(last.input_value()) == pytest.approx(10.526, abs=1e-3)


def test_a_list_is_settled_by_choosing_and_outlasts_a_reload_with_the_limits(display):
    page = display
    choose(page, "#loads-file", UNSETTLED)
    expect_verdict(page, "No verdict")
    page.get_by_label("In what unit is Load?").select_option("Load: in kW")
    page.get_by_label("whatever its Board").select_option("Only Board Main")
    expect(page.locator("#load-buttons button")).to_have_text(["Heater, 6 kW"])
    page.reload()
    expect(page.locator("#load-buttons button")).to_have_text(["Heater, 6 kW"])
    expect(page.locator("#loads-name")).to_contain_text("a.csv, as it was on")
    expect(page.locator("#chosen-limits")).to_contain_text("± 3 % of nominal")
    expect_verdict(page, "No verdict")
    page.get_by_role("button", name="Undo: Only Board Main").click()
    expect(page.locator("#load-buttons button")).to_have_count(2)

    for change, lists in (({"workspace_key": "another"}, 0), ({"limits": {}}, 2)):
        amend(page, "model", lambda model, change=change: model | change)
        page.reload()
        expect(page.locator("#reasons")).to_contain_text("Give the present load")
        expect(page.get_by_label("Limits", exact=True)).to_have_value("configured")
        expect(page.locator("#load-buttons button")).to_have_count(lists)
        page.unroute("**/api/*")

    for damage in ("{", "7", '{"choice": "G9", "choices": [null], "content": "%"}'):
        page.evaluate(
            "bad => Object.keys(localStorage).forEach(k => localStorage[k] = bad)", damage
        )
        page.reload()
        expect(page.locator("#reasons")).to_contain_text("Give the present load")
        expect(page.get_by_label("Limits", exact=True)).to_have_value("configured")


def test_many_long_reasons_are_shown_whole_and_move_no_control(display):
    page, size = display, display.viewport_size
    page.set_viewport_size({"width": 1440, "height": 900})
    places = [page.locator(each).bounding_box() for each in ("#add-step", "#map")]
    reasons = ["Frequency may fall under its limit after this step, for a long time. " * 3] * 13
    amend(page, "screen", lambda a: a | {"reasons": reasons, "reason_kinds": ["crossing"] * 13})
    set_load(page, 11, 2)
    set_step(page, 16, 3)
    expect(page.locator("#reasons li")).to_have_count(13)
    expect(page.locator("#reasons li").last).to_be_in_viewport(ratio=0.99)
    assert [page.locator(each).bounding_box() for each in ("#add-step", "#map")] == places
    page.set_viewport_size(size)
