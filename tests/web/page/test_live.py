"""The page with measurements, a replay and a new version."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

from gentwin.testbed import write_log
from support.operating import (
    HOSTILE,
    drawn_times_s,
    expect_verdict,
    field,
    hold,
    set_load,
    set_step,
)
from support.serving import served
from support.workspaces import gentwin_json

pytestmark = pytest.mark.slow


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
