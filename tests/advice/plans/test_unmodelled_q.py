from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gentwin import InputError, Twin
from gentwin.advice.screening.results import VERDICT_TITLES
from gentwin.params import Params
from gentwin.reports.html import to_html
from gentwin.reports.run.screening import screening_page
from gentwin.testbed import Schedule, simulate_record
from support.pairs import advisor_for, fit_on
from support.simulated import as_frame, fresh_run, plan_of
from support.workspaces import QUICK


@pytest.fixture(scope="module")
def without_q():
    params = Params(channels={"commands": ["p_kw"]}, model=QUICK["model"])
    run = fresh_run(600, 1)
    run = replace(run, commands=run.commands[:, :1])
    return Twin(advisor_for(fit_on([run], params), [run], params))


@pytest.mark.parametrize(("q_kvar", "verdict"), [(2, "within_limits"), (60, "out_of_support")])
def test_every_way_of_asking_checks_q_alike(without_q, q_kvar, verdict):
    ask = {"start": (10, 2), "limits": "20%"}
    assert without_q.screen(None, plan_of((0, 25, q_kvar)), **ask).verdict == verdict
    blank = plan_of((0, 15, np.nan), (8, 25, q_kvar))
    assert without_q.screen(None, blank, **ask).verdict == verdict
    for candidates in (pd.DataFrame({"p_kw": [25], "q_kvar": [q_kvar]}), [(25, q_kvar)]):
        assert without_q.screen_many(None, candidates, **ask).verdict.tolist() == [verdict]


@pytest.mark.parametrize(("q_kvar", "verdict"), [(2, "within_limits"), (60, "out_of_support")])
def test_the_present_q_comes_from_a_history_that_has_it(without_q, q_kvar, verdict):
    history = as_frame(simulate_record(Schedule([0], [10], [2]), 30, 4))
    assert without_q.screen(history, plan_of((0, 25, q_kvar)), limits="20%").verdict == verdict


def test_a_step_at_a_power_factor_changes_q_though_none_is_stated(without_q):
    plan = [{"time_s": 0, "p_kw": 25, "power_factor": 0.8}]
    assert without_q.screen(None, plan, limits="20%", start=10).verdict == "out_of_support"


def test_candidates_that_disagree_on_the_present_q_get_no_verdict(without_q):
    found = without_q.screen_many(None, [(20, 2), (25, 9)], limits="20%", start=10)
    assert set(found.verdict) == {"out_of_support"}


@pytest.mark.parametrize("start", ["10", "10,2"])
@pytest.mark.parametrize(("add", "verdict"), [("15", "within_limits"), ("15,9", "out_of_support")])
def test_an_added_q_is_refused_and_can_be_recorded(without_q, start, add, verdict):
    advisor = without_q._advisor
    history = advisor.history(None, start)
    plan = advisor.target(history, None, add).plan
    screening = advisor.screen(history, plan, None, "20%")
    assert screening.verdict == verdict
    assert VERDICT_TITLES[verdict] in to_html(screening_page(advisor, history, plan, screening))


def test_staging_and_sequencing_refuse_q_too(without_q):
    with pytest.raises(InputError, match="Keep Q as it is"):
        without_q.stage(None, add="15,9", start=10)
    with pytest.raises(InputError, match="Pump draws Q"):
        without_q.sequence(None, [{"name": "Pump", "kw": 5, "pf": 0.8}], start=10)
