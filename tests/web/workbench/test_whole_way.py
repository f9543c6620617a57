"""From an empty folder to the display, in real Chromium and with a Prefect server of its own."""

import httpx
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from gentwin.testbed import ACCEPTANCE_S, Diesel, acceptance_schedule, write_log
from support.browser import browser_page
from support.operating import expect_verdict, set_load, set_step
from support.prefect_api import eventually, family, is_alive, listening_hosts
from support.serving import server_process
from support.workspaces import set_params, without_server

BUILD_MS = 900_000


def shows(page, selector, text, timeout=120_000):
    expect(page.locator(selector)).to_contain_text(text, timeout=timeout)


def press(page, name):
    page.get_by_role("button", name=name).press("Enter")


def drop_logs(page, folder):
    diesel, log = Diesel(), folder / "monday.csv"
    schedule = acceptance_schedule(diesel)
    write_log(
        log, ACCEPTANCE_S, 1, machine=diesel, schedule=schedule, rate_hz=10, measured_power=True
    )
    headers = {"p_kw": "Power", "voltage_v": "Voltage (V)", "frequency_hz": "Frequency (Hz)"}
    table = pd.read_csv(log).rename(columns=headers | {"q_kvar": "Q (kvar)"})
    table.assign(**{"<b>Oil</b>": 4 + table.index % 7 / 100}).to_csv(log, index=False)
    (folder / "photo.csv").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    page.locator("#files").set_input_files(folder / "photo.csv")
    shows(page, "#reading", "cannot be read as a log")
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Remove this log")
    shows(page, "#logs-summary", "None yet")
    page.locator("#files").set_input_files(log)
    shows(page, "#reading", "Power has no unit")
    page.get_by_label("Answer").select_option(label="Read the active power from Power, in kW")
    press(page, "Use this answer")
    shows(page, "#logs-summary", "monday.csv: ready")
    shows(page, "#reading", "<b>Oil</b>")


def enter_nameplate(page):
    page.get_by_role("link", name="Next: nameplate").press("Enter")
    expect(page.get_by_label("Voltage, V")).to_have_value("400")
    page.get_by_label("Rated kW").fill("500")
    page.get_by_label("Rated kVA").fill("400")
    page.get_by_label("Site").fill("Quay <i>4</i>")
    press(page, "Save and go on")
    shows(page, "#forms-note", "500 kW is more than 400 kVA")
    page.get_by_label("Rated kW").fill("400")
    page.get_by_label("Rated kVA").fill("500")
    press(page, "Save and go on")


def save_report(page):
    report = page.frame_locator("#report-page").locator("body")
    expect(report).to_contain_text("Quay <i>4</i>", timeout=120_000)
    with page.expect_download() as saving:
        page.get_by_role("link", name="Save report").click()
    assert saving.value.suggested_filename == "monday-report.html"
    assert "Quay &lt;i&gt;4&lt;/i&gt;" in saving.value.path().read_text()


def cancel_a_build(page, process):
    page.get_by_role("link", name="Next: build").click()
    press(page, "Build the twin")
    page.locator("#phases li").nth(2).wait_for(timeout=BUILD_MS)
    children = psutil.Process(process.pid).children()
    (refresh,) = (each for each in children if "refresh" in each.cmdline())
    page.reload()
    link = page.get_by_role("link", name="Open this run in Prefect").get_attribute("href")
    doomed = family(refresh.pid)
    press(page, "Cancel the build")
    shows(page, "#outcome", "The build was cancelled")
    eventually(lambda: not any(map(is_alive, doomed)))
    address, _, run_id = link.partition("/runs/flow-run/")
    run = httpx.get(f"{address}/api/flow_runs/{run_id}", trust_env=False).json()
    assert run["state_type"] == "CANCELLED"
    with page.expect_popup() as opening:
        page.get_by_role("link", name="Open this run in Prefect").click()
    shows(opening.value, "body", run["name"])
    opening.value.close()


@pytest.mark.slow
def test_from_a_dropped_log_to_the_display(tmp_path):
    root, env = tmp_path / "genset", without_server(tmp_path / "prefect")
    with (
        server_process(root, "--no-browser", command="app", env=env) as (process, url),
        browser_page(1440, 900) as page,
    ):
        page.goto(url)
        drop_logs(page, tmp_path)
        enter_nameplate(page)
        save_report(page)
        assert not any((root / "data/inbox").iterdir())

        impossible = {"max_event_rmse": {"frequency_hz": 1e-6}}
        set_params(root, model={"kinds": ["physics"]}, gates=impossible)
        cancel_a_build(page, process)
        press(page, "Build the twin")
        page.goto("about:blank")
        page.goto(url)
        shows(page, "#outcome", "did not meet every requirement", BUILD_MS)
        shows(page, "#outcome", "see the traces in step 1")
        shows(page, "#display-summary", "Needs a twin")

        set_params(root, gates={"max_event_rmse": {}})
        press(page, "Build the twin")
        shows(page, "#outcome", "The twin is ready", BUILD_MS)
        shows(page, "#outcome", "simulated data")
        page.get_by_role("link", name="Next: the display").click()
        page.goto(url + page.get_by_role("link", name="Open the display").get_attribute("href"))
        set_load(page, 100, 75)
        set_step(page, 140, 105)
        expect_verdict(page, "Within limits")
        assert page.script_errors == page.outside_requests == []
        assert listening_hosts(process.pid) == {"127.0.0.1"}
        children = psutil.Process(process.pid).children(recursive=True)
    eventually(lambda: not any(map(is_alive, children)))
