from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gentwin import Twin
from gentwin.params import Params
from support.pairs import advisor_for, fit_on
from support.simulated import fresh_run, plan_of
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
