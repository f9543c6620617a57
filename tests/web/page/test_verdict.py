"""The verdict on the operator's page belongs to the question that stands."""

import pytest
from playwright.sync_api import expect

from support.operating import (
    amend,
    choose,
    expect_verdict,
    field,
    hold,
    plan_rows,
    set_load,
    set_step,
)

pytestmark = pytest.mark.slow


def test_the_verdict_follows_each_edit_in_words_and_shape(display):
    for p_kw, title, shape, margin in (
        (42, "Caution", "caution", "beyond"),
        (400, "Cannot be judged", "out_of_support", "not a pass"),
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
    expect_verdict(display, "Cannot be judged")


def test_the_page_opens_with_no_load_no_plan_and_no_verdict(page, url):
    page.goto(url)
    expect(page.locator("#reasons")).to_have_text("Give the present load: P is empty.")
    expect(page.locator("#map")).to_contain_text("No map")
    set_load(page, 10, 2)
    expect(page.locator("#reasons")).to_have_text("Row 1: give the planned P.")
    expect(page.locator("#source")).to_have_text("Starts from the typed load: 10 kW, 2 kvar.")
    expect_verdict(page, "No verdict")


def test_reasons_are_placed_by_their_kind_whatever_their_words(display):
    kinds = ["passes", "margin", "level", "phases", "unjudged"]
    findings = {"reasons": ["The tightest margin", "B", "C", "D", "E"], "reason_kinds": kinds}
    amend(display, "screen", lambda answer: answer | findings)
    display.get_by_label("Row 1: P,").fill("16")
    expect(display.locator("#reasons li")).to_have_text(["The tightest margin", "E"])
    expect(display.locator("#remarks li")).to_have_text(["C", "D"])


def test_no_verdict_stands_while_the_server_is_away(display):
    # A proxy's page in place of the answers; a dropped connection would itself be a console error.
    display.route("**/api/*", lambda route: route.fulfill(body="Back soon"))
    expect_verdict(display, "No verdict")
    expect(display.locator("#reasons")).to_contain_text("not answering")
    display.unroute("**/api/*")
    expect_verdict(display, "Within limits")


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
    expect_verdict(page, "Cannot be judged")
    assert plan_rows(page)[0][1] == 400
