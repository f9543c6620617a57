"""The operator's page, used in real Chromium as an operator would."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

from gentwin.testbed import write_log
from support.browser import browser_page
from support.serving import served
from support.workspaces import gentwin_json

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def url(promoted):
    with served(promoted[0]) as url:
        yield url


@pytest.fixture(scope="module")
def shared_page():
    with browser_page(1366, 768) as page:
        page.console_errors = []
        page.on("console", lambda line: line.type == "error" and page.console_errors.append(line))
        yield page


@pytest.fixture
def page(shared_page):
    """One browser serves all tests, and each is held to a clean console."""
    yield shared_page
    shared_page.unroute("**/api/*")
    shared_page.goto("about:blank")
    faults = [line.text for line in shared_page.console_errors]
    shared_page.console_errors.clear()
    assert faults == shared_page.script_errors == shared_page.outside_requests == []


@pytest.fixture
def display(page, url):
    """At 10 kW and 2 kvar, with limits of 3 % and a small step that passes."""
    page.goto(url)
    page.get_by_label("P, kW", exact=True).fill("10")
    page.get_by_label("Q, kvar", exact=True).fill("2")
    page.get_by_label("Limits", exact=True).select_option("Per cent")
    set_step(page, 15, 3)
    expect_verdict(page, "Within limits")
    return page


def set_step(page, p_kw, q_kvar):
    page.get_by_label("Row 1: Q").fill(str(q_kvar))
    page.get_by_label("Row 1: P,").fill(str(p_kw))


def expect_verdict(page, title):
    expect(page.locator("#verdict[aria-busy=false] h2")).to_have_text(title)


def plan_rows(page):
    return page.locator("#plan tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.querySelectorAll('input')].map(box => Number(box.value)))"
    )


def drawn_times_s(page):
    return page.evaluate("document.getElementById('plots').data.flatMap(trace => trace.x)")


@contextmanager
def sending(url, rows):
    """Measurements keep coming, a few at a time, until the block ends."""
    stop = threading.Event()

    def send():
        with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
            first, last = 0, len(rows) // 2
            while not stop.wait(0.1):
                samples = rows[first:last].to_dict("list")
                client.post("/api/measurements", json={"samples": samples}).raise_for_status()
                first, last = last, last + 5

    with ThreadPoolExecutor(1) as pool:
        sender = pool.submit(send)
        try:
            yield
        finally:
            stop.set()
            sender.result()


def test_the_verdict_follows_each_edit_in_words_and_shape(display):
    for p_kw, title, shape, margin in (
        (42, "Caution", "caution", "beyond"),
        (400, "Out of support", "out_of_support", "not a pass"),
        (25, "Within limits", "within_limits", "inside"),
    ):
        set_step(display, p_kw, 8)
        expect_verdict(display, title)
        expect(display.locator("#verdict g:visible")).to_have_class(shape)
        expect(display.locator("#margin")).to_contain_text(margin)
        assert ("do not rely" in display.text_content("#plots")) == (shape == "out_of_support")
    assert display.locator("#plots .shapelayer path").count() == 4
    display.get_by_label("% of nominal").fill("0.5")
    expect_verdict(display, "Caution")


def test_a_wrong_edit_takes_the_verdict_away(display):
    display.get_by_role("button", name="Add pulse").click()
    display.get_by_role("button", name="Add ramp").click()
    assert [row[3:] for row in plan_rows(display)] == [[0, 0], [0, 3], [3, 0]]
    expect_verdict(display, "Within limits")
    display.get_by_label("Row 3: Time").fill("5")
    expect_verdict(display, "No verdict")
    expect(display.locator("#reasons")).to_contain_text("Row 3: it starts before")
    expect(display.get_by_label("Row 3: Time")).to_have_attribute("aria-invalid", "true")
    expect(display.get_by_role("button", name="Download CSV")).to_be_disabled()
    display.get_by_label("Remove row 3").click()
    expect_verdict(display, "Within limits")


def test_a_late_answer_to_an_older_plan_is_never_shown(display):
    held = []
    display.route(
        "**/api/*",
        lambda route: (
            held.append(route) if route.request.url.endswith("screen") else route.fallback()
        ),
    )
    with display.expect_request("**/api/screen"):
        display.get_by_label("Row 1: P,").fill("400")
    display.get_by_label("Row 1: P,").fill("16")
    with display.expect_request("**/api/screen"):
        held[0].continue_()
    expect(display.locator("#verdict[aria-busy=true] h2")).to_have_text("Within limits")
    held[1].continue_()
    expect_verdict(display, "Within limits")


def test_no_verdict_stands_while_the_server_is_away(display):
    # A proxy's page in place of the answers; a dropped connection would itself be a console error.
    display.route("**/api/*", lambda route: route.fulfill(body="Back soon"))
    expect_verdict(display, "No verdict")
    expect(display.locator("#reasons")).to_contain_text("not answering")
    display.unroute("**/api/*")
    expect_verdict(display, "Within limits")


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


def test_a_flagged_step_is_staged_and_later_rows_keep_their_wait(display):
    set_step(display, 42, 13)
    display.get_by_role("button", name="Add step").click()
    before = plan_rows(display)
    display.get_by_role("button", name="Stage the step at 1 s").click()
    expect(display.locator("#plan-note")).to_contain_text("Staged as")
    expect_verdict(display, "Within limits")
    first, *_, target, later = plan_rows(display)
    assert (first[0], target[1:3], later[1:]) == (1, [42, 13], before[1][1:])
    assert later[0] - target[0] == pytest.approx(before[1][0] - before[0][0])
    display.get_by_role("button", name="Restore previous plan").press("Enter")
    assert plan_rows(display) == before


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
    for place in ("h1", "#plan", "#map", "#plots"):
        expect(page.locator(place)).to_contain_text(title)
    assert page.locator("a:not(#report), b").count() == 0


def test_the_page_states_its_standing_and_fits_a_laptop_and_a_tablet(display):
    for words in ("Advisory only", "trained on simulated data", "Version 1", "Held-out coverage"):
        expect(display.get_by_text(words)).to_be_in_viewport()
    expect(display.get_by_role("link", name="Run report")).to_have_attribute("href", "/report")
    for width, height in ((820, 1180), (1366, 768)):
        display.set_viewport_size({"width": width, "height": height})
        for panel in ("#verdict", "#plots", "#plan", "#map"):
            expect(display.locator(panel)).to_be_in_viewport(ratio=0.99)
        assert display.evaluate("document.documentElement.scrollWidth") == width


def test_forecasts_start_from_measurements_until_they_are_stale(page, promoted, tmp_path):
    write_log(log := tmp_path / "log.csv", 60, seed=7, rms=True)
    with served(promoted[0]) as url:
        page.goto(url)
        with sending(url, pd.read_csv(log)):
            page.get_by_label("Use measurements").check()
            expect(page.locator("#live-state")).to_contain_text("Live measurements")
            expect(page.get_by_role("button", name="Download CSV")).to_be_enabled()
            assert min(drawn_times_s(page)) < -5 < 3 < max(drawn_times_s(page))
            with page.expect_request("**/api/screen") as renewed:
                expect(page.get_by_label("P, kW", exact=True)).to_be_disabled()
            assert renewed.value.post_data_json["live"]
        expect(page.locator("#reasons")).to_contain_text("Stale")
        expect_verdict(page, "No verdict")
        expect(page.locator("#plots")).to_contain_text("Stale measurements")
        assert max(drawn_times_s(page)) == 0
        page.get_by_label("Use measurements").uncheck()
        expect(page.get_by_role("button", name="Download CSV")).to_be_enabled()
        page.goto("about:blank")


def test_a_replay_is_marked_and_a_new_version_is_noticed(page, stored, tmp_path):
    write_log(log := tmp_path / f"{HOSTILE}.csv", 120, seed=7, rms=True)
    with served(stored, "--replay", log) as url:
        page.goto(url)
        expect(page.locator("#replay")).to_have_text(f"Replay of {HOSTILE}.csv, not live")
        page.get_by_label("Use measurements").uncheck()
        gentwin_json(stored, "rollback", "2")
        expect(page.locator("#new-version")).to_contain_text("version 2 replaced version 1")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download CSV").click()
        assert download.value.suggested_filename.startswith("forecast-v2-")
        page.goto("about:blank")
