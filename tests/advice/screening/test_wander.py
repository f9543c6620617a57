"""A set that strays in steady running, which a band for 90 % of the samples does not show."""

from dataclasses import replace

import numpy as np
import pytest

from gentwin import Twin
from gentwin.advice.screening.logged_steps import wrong_passes
from gentwin.learning.bands.held_out import cross_fitted
from gentwin.workspace.band_file import read_bands, write_bands
from support.kinds import diesel_advisor, diesel_fit, diesel_test
from support.pairs import advisor_for, cross_validated_gates
from support.simulated import plan_of

STRAY_HZ = 0.9


@pytest.fixture(scope="module")
def wandering():
    """The diesel's test, with a stray of half a second late in each hold, up or down."""
    (fit, params), run = diesel_fit("physics"), diesel_test()
    outputs = run.outputs.copy()
    for number, start in enumerate(np.flatnonzero(np.diff(run.commands[:, 0]))):
        outputs[start + 3000 : start + 3100, 1] += STRAY_HZ * (-1) ** number
    run = replace(run, outputs=outputs)
    return advisor_for(fit, [run], params), run


def test_the_stray_is_measured_and_is_not_taken_for_the_transient(wandering, tmp_path):
    bands, calm = wandering[0].bands, diesel_advisor("physics").bands
    assert bands.wander.below[1] == pytest.approx(STRAY_HZ, abs=0.15)
    assert bands.wander.above[1] == pytest.approx(STRAY_HZ, abs=0.15)
    assert calm.wander.below[1] < 0.25
    assert bands.settle_samples == pytest.approx(calm.settle_samples, rel=0.1)
    write_bands(tmp_path / "bands.parquet", bands)
    assert read_bands(tmp_path / "bands.parquet").wander == bands.wander


@pytest.mark.parametrize(
    ("limits", "reason"), [("G2", "in steady running"), ({"frequency_hz": [49.3, 51]}, "may fall")]
)
def test_it_gets_a_caution_where_a_calm_set_passes(wandering, limits, reason):
    question = {"limits": limits, "start": (40, 30)}
    for advisor, verdict in (
        (diesel_advisor("physics"), "within_limits"),
        (wandering[0], "caution"),
    ):
        found = Twin(advisor).screen(None, plan_of((0, 20, 15)), **question)
        many = Twin(advisor).screen_many(None, [(20, 15)], **question)
        assert found.verdict == many.verdict[0] == verdict
    assert reason in found.reasons[0]


def test_the_refresh_rejects_a_twin_that_passes_what_its_log_broke(wandering):
    (advisor, run), (fit, params) = wandering, diesel_fit("physics")
    found = wrong_passes(cross_fitted(fit.folds, [run]), advisor.bands)
    assert (found.steps, found.broken, found.passed) == (16, 16, [])

    blind = replace(advisor.bands, wander=None)
    gates = {gate.name: gate for gate in cross_validated_gates(fit, blind, [run], params)}
    assert not gates["wrong_passes"].passed
    assert "passes G2, yet in its log: Frequency took" in gates["wrong_passes"].remedy
