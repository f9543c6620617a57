"""The page's plots, its map of steps and its layout."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from support.operating import amend, answer_after, expect_verdict, field, hold, plan_rows, traces

pytestmark = pytest.mark.slow


def test_each_step_has_its_own_recovery_band(display):
    def drooping(answer):
        for step, band in zip(answer["steps"], ([59.7, 60.3], [59.1, 59.6]), strict=True):
            step["outputs"]["frequency_hz"]["recovery"]["band"] = band
        return answer

    expect(display.locator("#key-recovery")).to_be_hidden()
    amend(display, "screen", drooping)
    limits = display.get_by_label("Limits", exact=True)
    _, answer = answer_after(display, lambda: limits.select_option("G2"))
    [band] = [t for t in traces(display) if (t.get("name"), t["yaxis"]) == ("recovery", "y3")]
    end_s = answer["screened_s"]
    assert band["x"] == [0, 1, None] * 2 + [1, end_s, None] * 2
    assert band["y"][::3] == band["y"][1::3] == [59.7, 60.3, 59.1, 59.6]
    expect(display.locator("#key-recovery")).to_be_visible()


def test_a_long_hold_that_is_cut_stays_flat_and_its_download_says_so(display):
    def with_more_samples(answer):
        # Enough of them to be thinned: the first hold gains 200 s.
        first = next(i for i, time_s in enumerate(times_s) if time_s > 2000)
        for name, column in answer["forecast"].items():
            last = column[first - 1]
            added = [last + (name == "time_s") * i / 50 for i in range(1, 10_001)]
            answer["forecast"][name] = column[:first] + added + column[first:]
        return answer

    row_time = display.get_by_label("Row 1: Time")
    _, answer = answer_after(display, lambda: row_time.fill("2399"))
    times_s = answer["forecast"]["time_s"]
    with display.expect_download() as download:
        display.get_by_role("button", name="Download CSV").click()
    assert download.value.suggested_filename.endswith("-simulated-holds-cut.csv")
    saved = pd.read_csv(download.value.path())
    assert saved["time_s"].tolist() == pytest.approx(times_s)
    assert saved["time_s"].diff().max() > 2000
    assert saved.loc[saved["p_kw"] == 15, "time_s"].min() == pytest.approx(2399)

    amend(display, "screen", with_more_samples)
    answer_after(display, lambda: display.get_by_label("Row 1: P,").fill("25"))
    curves = [pd.DataFrame({"x": t["x"], "y": t["y"]}) for t in traces(display) if len(t["x"]) > 99]
    assert len(curves) == 8
    for curve in curves:
        moves = curve.diff()
        assert len(curve) < 4000
        assert moves["y"][moves["x"].idxmax()] == pytest.approx(0, abs=1e-3)


def test_the_readout_never_outlives_its_map(display):
    readout, chart = display.locator("#map-readout"), display.locator("#map")
    expect(readout).to_contain_text("Click a load")
    for _ in range(3):
        chart.press("ArrowRight")
    expect(readout).to_contain_text("within limits")
    held = hold(display, "headroom")
    for name, text, verdict in (
        ("± % of nominal", "0,01", "caution"),
        ("± % of nominal", "3", "within limits"),
        ("Horizon, s", "9", "within limits"),
        ("P, kW", "11", "within limits"),
    ):
        with display.expect_request("**/api/headroom"):
            field(display, name).fill(text)
        chart.press("ArrowRight")
        chart.press("ArrowLeft")
        expect(readout).to_have_text("Working out the map…")
        held.pop().continue_()
        expect(readout).to_contain_text(verdict)
    field(display, "P, kW").clear()
    expect(readout).to_be_empty()


def test_the_map_plans_a_step_by_pointer_and_by_keyboard(display):
    expect(display.locator("#headroom")).to_have_attribute("aria-busy", "false")
    box = display.locator("#map").bounding_box()
    display.locator("#map").click(position={"x": 0.8 * box["width"], "y": 0.4 * box["height"]})
    expect(display.locator("#map-readout")).to_contain_text("caution")
    expect_verdict(display, "Caution")
    [clicked] = plan_rows(display)
    for key in ["Shift+ArrowLeft"] * 5 + ["Shift+ArrowDown"] * 4 + ["Enter"]:
        display.keyboard.press(key)
    expect(display.locator("#map-readout")).to_contain_text("within limits")
    expect_verdict(display, "Within limits")
    [keyed] = plan_rows(display)
    assert keyed[1] < clicked[1] - 20
    assert keyed[2] < clicked[2]


def test_the_page_states_its_standing_and_fits_a_laptop_and_a_tablet(display):
    for words in (
        "Advisory only",
        "trained on simulated data",
        "Version 1",
        "As scored, against a target",
    ):
        expect(display.get_by_text(words)).to_be_in_viewport()
    expect(display.get_by_role("link", name="Run report")).to_have_attribute("href", "/report")
    for width, height in ((820, 1180), (1366, 768)):
        display.set_viewport_size({"width": width, "height": height})
        for panel in ("#verdict", "#plots", "#plan", "#map"):
            expect(display.locator(panel)).to_be_in_viewport(ratio=0.99)
        assert display.evaluate("document.documentElement.scrollWidth") == width
