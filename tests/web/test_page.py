"""The operator's page, used in real Chromium as an operator would."""

import re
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
    with browser_page(1366, 768, locale="en-US") as page:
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
    set_load(page, 10, 2)
    page.get_by_label("Limits", exact=True).select_option("Per cent")
    set_step(page, 15, 3)
    expect_verdict(page, "Within limits")
    return page


def field(page, name):
    return page.get_by_role("textbox", name=name, exact=True)


def set_load(page, p_kw, q_kvar):
    field(page, "P, kW").fill(str(p_kw))
    field(page, "Q, kvar").fill(str(q_kvar))


def set_step(page, p_kw, q_kvar, row=1):
    page.get_by_label(f"Row {row}: Q").fill(str(q_kvar))
    page.get_by_label(f"Row {row}: P,").fill(str(p_kw))


def answer_after(page, edit):
    """The screening that one edit leads to, once the page shows it."""
    expect(page.locator("#verdict")).to_have_attribute("aria-busy", "false")
    with page.expect_response("**/api/screen") as response:
        edit()
    expect(page.locator("#verdict")).to_have_attribute("aria-busy", "false")
    return response.value.request.post_data_json, response.value.json()


def hold(page, path):
    """Requests to one route wait in the list until they are let go."""
    held = []
    page.route(
        "**/api/*",
        lambda route: held.append(route) if route.request.url.endswith(path) else route.fallback(),
    )
    return held


def amend(page, path, change):
    """The server's answers on one route pass through `change`."""

    def handle(route):
        if route.request.url.endswith(path):
            route.fulfill(json=change(route.fetch().json()))
        else:
            route.fallback()

    page.route("**/api/*", handle)


def traces(page):
    return page.evaluate("document.getElementById('plots').data")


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
    expect(display.locator("#reasons")).to_have_text("Row 2: give the planned P.")
    set_step(display, 22, 3, row=2)
    set_step(display, 22, 3, row=3)
    expect_verdict(display, "Within limits")
    display.get_by_label("Row 3: Time").fill("5")
    expect_verdict(display, "No verdict")
    expect(display.locator("#reasons")).to_contain_text("Row 3: it starts before")
    expect(display.get_by_label("Row 3: Time")).to_have_attribute("aria-invalid", "true")
    expect(display.get_by_role("button", name="Download CSV")).to_be_disabled()
    display.get_by_label("Remove row 3").click()
    expect_verdict(display, "Within limits")


def test_a_late_answer_to_an_older_plan_is_never_shown(display):
    set_step(display, 42, 8)
    expect_verdict(display, "Caution")
    held = hold(display, "screen")
    with display.expect_request("**/api/screen"):
        display.get_by_label("Row 1: P,").fill("25")  # would be green
    display.get_by_label("Row 1: P,").fill("400")
    with display.expect_request("**/api/screen"), display.expect_response("**/api/screen") as late:
        held[0].continue_()
    assert late.value.json()["verdict"] == "within_limits"
    expect(display.locator("#verdict[aria-busy=true] h2")).to_have_text("Caution")
    held[1].continue_()
    expect_verdict(display, "Out of support")


def test_the_page_opens_with_no_load_no_plan_and_no_verdict(page, url):
    page.goto(url)
    expect(page.locator("#reasons")).to_have_text("Give the present load: P is empty.")
    expect(page.locator("#map")).to_contain_text("No map")
    set_load(page, 10, 2)
    expect(page.locator("#reasons")).to_have_text("Row 1: give the planned P.")
    expect(page.locator("#source")).to_have_text("Starts from the typed load: 10 kW, 2 kvar.")
    expect_verdict(page, "No verdict")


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


def test_reasons_are_placed_by_their_kind_whatever_their_words(display):
    kinds = ["passes", "margin", "level", "phases", "unjudged"]
    findings = {"reasons": ["The tightest margin", "B", "C", "D", "E"], "reason_kinds": kinds}
    amend(display, "screen", lambda answer: answer | findings)
    display.get_by_label("Row 1: P,").fill("16")
    expect(display.locator("#reasons li")).to_have_text(["The tightest margin", "E"])
    expect(display.locator("#remarks li")).to_have_text(["C", "D"])


@pytest.mark.parametrize(("thin", "message"), [(True, "Found."), (False, "All within limits.")])
def test_a_thin_staging_is_known_by_its_flag(display, thin, message):
    amend(display, "stage", lambda answer: answer | {"thin": thin, "message": message})
    set_step(display, 42, 13)
    display.get_by_role("button", name="Stage the step at 1 s").click()
    expect(display.locator("#plan-note")).to_contain_text("Staged as")
    assert ("margin is thin" in display.text_content("#plan-note")) == thin


def test_a_flagged_pulse_is_not_offered_for_staging(display):
    def as_pulse(answer):
        answer["steps"][-1]["kind"] = "pulse"
        return answer

    set_step(display, 42, 13)
    expect(display.locator("#offers button")).to_have_count(1)
    amend(display, "screen", as_pulse)
    answer_after(display, lambda: display.get_by_label("Row 1: P,").fill("43"))
    expect_verdict(display, "Caution")
    expect(display.locator("#offers button")).to_have_count(0)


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
    set_step(display, 35, 13, row=2)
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
    page.locator("#present-load input").first.fill("10")
    field(page, "Q, kvar").fill("2")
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
        set_step(page, 15, 3)
        expect(page.locator("#live-state")).to_have_text("No measurements are arriving.")
        with sending(url, pd.read_csv(log)):
            expect(page.locator("#source")).to_have_text(
                "Starts from live, simulated measurements."
            )
            expect(page.locator("#live-state")).to_contain_text("Live, simulated")
            expect(page.get_by_role("button", name="Download CSV")).to_be_enabled()
            assert min(drawn_times_s(page)) < -5 < 3 < max(drawn_times_s(page))
            with page.expect_request("**/api/screen") as renewed:
                expect(field(page, "P, kW")).to_be_disabled()
                expect(field(page, "P, kW")).to_have_value(re.compile(r"\d"))
            assert renewed.value.post_data_json["live"]
        expect(page.locator("#reasons")).to_contain_text("Stale")
        expect_verdict(page, "No verdict")
        expect(page.locator("#plots")).to_contain_text("Stale measurements")
        assert max(drawn_times_s(page)) == 0
        page.get_by_label("Use measurements").uncheck()
        expect(page.locator("#reasons")).to_have_text("Give the present load: P is empty.")

        set_load(page, 10, 2)
        with sending(url, pd.read_csv(log)):
            expect(page.locator("#source")).to_have_text(
                "Starts from the typed load: 10 kW, 2 kvar. The measurements are not used."
            )
            expect(page.locator("#live-state")).to_contain_text("are not used")
            expect(page.get_by_label("Use measurements")).not_to_be_checked()
            expect(page.get_by_role("button", name="Download CSV")).to_be_enabled()
        page.goto("about:blank")


def test_a_replay_is_marked_and_a_new_version_is_noticed(page, stored, tmp_path):
    write_log(log := tmp_path / f"{HOSTILE}.csv", 120, seed=7, rms=True)
    with served(stored, "--replay", log) as url:
        page.goto(url)
        expect(page.locator("#replay")).to_have_text(f"Replay of {HOSTILE}.csv, not live")
        expect(page.locator("#source")).to_contain_text("Starts from replayed")
        page.get_by_label("Use measurements").uncheck()
        set_load(page, 10, 2)
        set_step(page, 15, 3)
        expect(page.locator("#map-readout")).to_contain_text("Click a load")
        page.locator("#map").press("ArrowRight")
        expect(page.locator("#map-readout")).to_contain_text("To ")
        hold(page, "headroom")
        gentwin_json(stored, "rollback", "2")
        expect(page.locator("#map-readout")).to_have_text("Working out the map…")
        expect(page.locator("#new-version")).to_contain_text("version 2 replaced version 1")
        with page.expect_download() as download:
            page.get_by_role("button", name="Download CSV").click()
        assert download.value.suggested_filename.startswith("forecast-v2-")
        page.goto("about:blank")


def test_a_load_list_is_pressed_sequenced_and_recorded(display, tmp_path):
    page, listed = display, tmp_path / "loads.csv"
    listed.write_text(f"name,kw,pf\n{HOSTILE},15,0.96\nHeater,16,1\n")
    page.locator("#loads-file").set_input_files(listed)
    _, answer = answer_after(page, page.get_by_role("button", name="Heater, 16 kW").click)
    assert answer["steps"][-1]["after"] == {"p_kw": 26, "q_kvar": 2}
    _, answer = answer_after(page, lambda: field(page, "P, kW").fill("4"))
    assert answer["steps"][-1]["after"] == {"p_kw": 20, "q_kvar": 2}
    lowest = answer["steps"][-1]["outputs"]["frequency_hz"]["lowest"]
    expect(page.locator("#figures")).to_contain_text(
        f"{lowest['value']:.4g} ({lowest['bound']:.4g})"
    )
    expect(page.locator("#limit-values")).to_contain_text("Frequency: from 58.2 to 61.8 Hz.")

    field(page, "Least wait, s").fill("4")
    page.get_by_role("button", name="Find sequence").click()
    expect(page.locator("#order li")).to_have_count(2)
    expect(page.locator("#order")).to_contain_text(HOSTILE)
    expect_verdict(page, "Within limits")
    with page.expect_download() as download:
        page.get_by_role("button", name="Save record").click()
    download.value.save_as(record := tmp_path / "record.html")
    page.goto("about:blank")
    page.set_content(record.read_text())
    expect(page.locator(".headline")).to_have_text("Within limits")
    expect(page.locator("#table-plan tbody tr")).to_have_count(2)


def choose(page, input_id, text):
    page.set_input_files(input_id, {"name": "a.csv", "mimeType": "text/csv", "buffer": text})


def test_a_failed_question_takes_an_earlier_pass_away(display):
    page = display
    find = page.get_by_role("button", name="Find sequence")
    choose(page, "#loads-file", b"name,kw,pf\nCrusher,400,0.96\n")

    def with_a_wrong_wait():
        field(page, "Least wait, s").fill("soon")
        find.click()

    for ask, note in (
        (find.click, "#loads-note"),
        (with_a_wrong_wait, "#loads-note"),
        (lambda: choose(page, "#plan-file", b"a,b\n1,2\n"), "#plan-note"),
        (lambda: choose(page, "#loads-file", b"a,b\n1,2\n"), "#loads-note"),
    ):
        ask()
        expect_verdict(page, "No verdict")
        cause = page.text_content(f"{note}.refused").removeprefix("The plan is unchanged. ")
        expect(page.locator("#reasons")).to_contain_text(cause, ignore_case=True)
        expect(page.get_by_role("button", name="Save record")).to_be_disabled()
        page.get_by_role("button", name="Screen this plan again").click()
        expect_verdict(page, "Within limits")
    page.console_errors[:] = [e for e in page.console_errors if "status of 4" not in e.text]


def test_the_banner_answers_the_last_question_whichever_answer_comes_last(display):
    page = display
    find = page.get_by_role("button", name="Find sequence")
    choose(page, "#loads-file", b"name,kw,pf\nCrusher,400,0.96\n")
    screenings, searches = hold(page, "screen"), hold(page, "sequence")

    def sent(path, action):
        with page.expect_request(f"**/api/{path}"):
            action()
        page.evaluate("0")  # by now the route's handler has run

    def answered(route):
        with page.expect_response(route.request.url) as response:
            route.continue_()
        return response.value.json()

    sent("screen", lambda: page.get_by_label("Row 1: P,").fill("16"))
    sent("sequence", find.click)
    expect(page.locator("#verdict[aria-busy=true] h2")).to_have_text("No verdict")
    assert not answered(searches.pop())["found"]
    assert answered(screenings.pop())["verdict"] == "within_limits"
    with page.expect_response("**/api/measurements"):
        pass
    expect(page.locator("#reasons")).to_contain_text("Find sequence: ")
    expect_verdict(page, "No verdict")

    choose(page, "#loads-file", b"name,kw,pf\nLamp,5,0.96\n")
    expect(page.locator("#reasons")).to_have_text("Press a load, or Find sequence.")
    sent("sequence", find.click)
    sent("screen", lambda: page.get_by_label("Row 1: P,").fill("400"))
    answered(screenings.pop())
    assert answered(searches.pop())["found"]
    expect(page.locator("#loads-note")).to_contain_text("Ask again")
    expect_verdict(page, "Out of support")
    assert plan_rows(page)[0][1] == 400
