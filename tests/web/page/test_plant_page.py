import pytest
from playwright.sync_api import expect

from support.operating import answer_after, choose, expect_verdict, set_load, traces
from support.plants import plant_in
from support.serving import served

pytestmark = pytest.mark.slow


def test_an_operator_trips_a_set_and_changes_the_line_up(page, tmp_path):
    def last_powers_kw():
        return [trace["y"][-1] for trace in traces(page) if trace.get("name") == "set"]

    with served(plant_in(tmp_path)) as url:
        page.goto(url)
        expect(page.locator("#model-facts")).to_contain_text("Set bVersion 1")
        set_load(page, 240, 180)
        page.get_by_label("Add trip").click()
        expect_verdict(page, "Caution")  # the smaller set is left
        assert last_powers_kw() == pytest.approx([0, 240], abs=3)
        choose(page, "#plan-file", b"time_s,trip\n2,b\n")
        expect_verdict(page, "Within limits")
        expect(page.get_by_label("Row 1: set that trips")).to_have_value("b")
        assert last_powers_kw() == pytest.approx([240, 0], abs=3)

        choose(page, "#plan-file", b"time_s,p_kw,q_kvar\n1,260,195\n")
        expect(page.get_by_label("Row 1: P,")).to_have_value("260")
        asked, _ = answer_after(page, page.get_by_role("checkbox", name="a", exact=True).uncheck)
        assert asked["online"] == ["b"]
        assert last_powers_kw() == pytest.approx([260], abs=3)
        page.get_by_role("checkbox", name="b", exact=True).uncheck()
        expect(page.locator("#reasons")).to_have_text("Put one or more sets on line.")
        page.goto("about:blank")
