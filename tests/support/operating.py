"""What an operator does and sees on the page."""

from playwright.sync_api import expect

expect.set_options(timeout=60_000)

HOSTILE = "<img src=x onerror=alert(1)>"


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


def choose(page, input_id, text):
    page.set_input_files(input_id, {"name": "a.csv", "mimeType": "text/csv", "buffer": text})
