"""Staging and sequencing on the page."""

import pytest
from playwright.sync_api import expect

from support.operating import (
    HOSTILE,
    amend,
    answer_after,
    expect_verdict,
    field,
    plan_rows,
    set_step,
)

pytestmark = pytest.mark.slow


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
