import numpy as np
import pytest

from gentwin.learning.bands.held_out import held_out
from gentwin.learning.evaluation import drift
from gentwin.learning.evaluation.scores import score
from gentwin.params.model import GatesParams
from gentwin.testbed import Drift
from support.simulated import fresh_run, quick_advisor


def parts_of(errors):
    return dict(zip(("voltage_v", "frequency_hz"), drift.error_parts(errors), strict=True))


@pytest.fixture(scope="module")
def assess():
    model, bands = quick_advisor().screener.model, quick_advisor().screener.bands
    at_first = parts_of(
        drift.event_errors(held_out(model, [fresh_run(600, 2)], bands.levels), bands)
    )

    def assess(run):
        forecasts = held_out(model, [run], bands.levels)
        errors = drift.event_errors(forecasts, bands)
        scores = score(model, forecasts, bands.band, 1.0)
        conclusion, _ = drift.conclude(scores, parts_of(errors), at_first, 0.9, GatesParams())
        first = drift.latest_change(errors)
        return conclusion, errors.starts[first] / 200 if first else None

    return assess


@pytest.mark.parametrize("seconds", [120, pytest.param(600, marks=pytest.mark.slow)])
def test_a_healthy_machine_is_not_flagged(assess, seconds):
    found = [assess(fresh_run(seconds, seed)) for seed in range(700, 715)]
    assert set(found) == {("healthy", None)}


@pytest.mark.parametrize(
    ("kind", "conclusion"),
    [("combustion", "recalibrate"), ("governor", "retrain"), ("regulator", "retrain")],
)
def test_more_noise_is_told_from_a_changed_response(assess, kind, conclusion):
    found = [assess(fresh_run(300, seed, drift=Drift(kind)))[0] for seed in range(720, 725)]
    assert found == [conclusion] * 5


@pytest.mark.parametrize("kind", ["combustion", "governor"])
def test_the_change_is_found_within_a_few_events(assess, kind):
    found_s = [assess(fresh_run(900, seed, drift=Drift(kind, 500)))[1] for seed in range(730, 733)]
    np.testing.assert_allclose(found_s, 500, atol=45)
