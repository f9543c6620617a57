"""The operator's page, used in real Chromium as an operator would."""

import pytest

from support.browser import browser_page
from support.operating import expect_verdict, set_load, set_step
from support.serving import served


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
    shared_page.evaluate("() => { try { localStorage.clear(); } catch {} }")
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
