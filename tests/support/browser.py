"""Real headless Chromium, kept to the server under test."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright


@contextmanager
def browser_page(width=1280, height=900, **context_options):
    """A page. Its requests beyond loopback are refused, and listed in `page.outside_requests`.

    Its uncaught script errors are listed in `page.script_errors`.
    """
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "These tests need chromium on PATH."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        try:
            page = browser.new_page(viewport={"width": width, "height": height}, **context_options)
            page.set_default_timeout(60_000)
            page.outside_requests, page.script_errors = [], []

            def refuse(route):
                page.outside_requests.append(route.request.url)
                route.abort()

            page.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", "localhost"), refuse)
            page.on("pageerror", lambda error: page.script_errors.append(str(error)))
            yield page
        finally:
            browser.close()
