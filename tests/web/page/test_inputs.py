"""What an operator types and uploads on the page."""

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

from support.operating import HOSTILE, answer_after, expect_verdict, field, set_step

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("locale", ["en-US", "de-DE"])
def test_a_decimal_comma_is_read_and_a_doubtful_number_is_refused(page, url, locale):
    typed = {
        "P, kW": "22,5",
        "Q, kvar": "2,25",
        "Voltage, V": "276,5",
        "Frequency, Hz": "59,95",
        "± % of nominal": "2,5",
        "Horizon, s": "12,5",
        "Row 1: Time, s": "0,125",
        "Row 1: P, kW": "25.5",
        "Row 1: Q, kvar": "3,5",
        "Row 1: Ramp, s": ",5",
        "Row 1: Pulse, s": "4,5",
    }
    with page.context.browser.new_context(locale=locale) as context:
        tab = context.new_page()
        tab.goto(url)
        tab.get_by_label("Limits", exact=True).select_option("Per cent")
        for name, text in typed.items():
            field(tab, name).clear()
            field(tab, name).press_sequentially(text)
        for name, text in typed.items():
            field(tab, name).fill("1,250")
            expect(tab.locator("#reasons")).to_contain_text("two ways. Write 1250 or 1.25.")
            expect(field(tab, name)).to_have_attribute("aria-invalid", "true")
            expect_verdict(tab, "No verdict")
            field(tab, name).fill(text)
        for text in ("1 250", "1.250,5", "1,2,5", "22 kW", "0x10", "1e999", "-"):
            field(tab, "P, kW").fill(text)
            expect(tab.locator("#reasons")).to_contain_text(f"“{text}” is not a number")
        field(tab, "P, kW").fill("1.250")
        if locale == "de-DE":
            expect(tab.locator("#reasons")).to_contain_text("two ways")
        else:
            expect(tab.locator("#source")).to_contain_text("load: 1.25 kW")
        asked, _ = answer_after(tab, lambda: field(tab, "P, kW").fill("22,5"))
    assert asked == {
        "start": [22.5, 2.25],
        "present": {"voltage_v": 276.5, "frequency_hz": 59.95},
        "limits": "2.5%",
        "horizon_s": 12.5,
        "plan": [{"time_s": 0.125, "p_kw": 25.5, "q_kvar": 3.5, "ramp_s": 0.5, "pulse_s": 4.5}],
        "include_forecast": True,
    }


def test_a_stated_frequency_moves_the_verdict_and_is_remarked_on(display):
    set_step(display, 25, 8)
    expect_verdict(display, "Within limits")
    asked, answer = answer_after(display, lambda: field(display, "Frequency, Hz").fill("58,9"))
    assert asked["present"] == {"frequency_hz": 58.9}
    assert answer["level"]["frequency_hz"] == pytest.approx(-1.1, abs=0.1)
    expect_verdict(display, "Caution")
    expect(display.locator("#source")).to_contain_text("10 kW, 2 kvar, at 58.9 Hz.")
    expect(display.locator("#remarks [data-kind=level]")).to_contain_text("1.1 Hz below")
    for place in ("#remarks", "#reasons li >> nth=0"):
        expect(display.locator(place)).to_be_in_viewport(ratio=0.99)
    field(display, "Frequency, Hz").clear()
    expect_verdict(display, "Within limits")


def test_an_uploaded_plan_downloads_as_its_forecast_and_its_name_is_text(display, twin):
    content = b"time_s,p_kw,q_kvar,ramp_s\n2,20,5,1.5\n"
    with display.expect_file_chooser() as chooser:
        display.get_by_role("button", name="Upload plan").press("Enter")
    chooser.value.set_files({"name": f"{HOSTILE}.csv", "mimeType": "text/csv", "buffer": content})
    expect(display.locator("#plan-note")).to_have_text(f"Read 1 row from {HOSTILE}.csv.")
    assert display.locator("img").count() == 0
    with display.expect_download() as download:
        display.get_by_role("button", name="Download CSV").click()
    assert download.value.suggested_filename == "forecast-v1-within_limits-simulated.csv"
    plan = pd.DataFrame({"time_s": [2], "p_kw": [20], "q_kvar": [5], "ramp_s": [1.5]})
    saved = pd.read_csv(download.value.path())
    expected = twin.forecast(None, plan, len(saved) / 50, start=(10, 2)).to_frame()
    pd.testing.assert_frame_equal(saved, expected, check_dtype=False)


def test_channel_names_are_text_even_in_the_plots(page, url):
    title = '<a href="/x">Volts</a> &amp; <b>more</b>'
    model = httpx.get(f"{url}/api/model", trust_env=False).json()
    model["name"] = model["outputs"][0]["title"] = model["commands"][0]["title"] = title
    page.route(
        "**/api/*",
        lambda route: (
            route.fulfill(json=model) if route.request.url.endswith("model") else route.fallback()
        ),
    )
    page.goto(url)
    page.locator("#present-load input").first.fill("10")
    field(page, "Q, kvar").fill("2")
    for place in ("h1", "#plan", "#map", "#plots"):
        expect(page.locator(place)).to_contain_text(title)
    assert page.locator("a:not(#report), b").count() == 0
