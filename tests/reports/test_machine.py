"""The report's opening, for a twin that was cross-validated on one load test."""

import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from gentwin.learning.bands.held_out import cross_fitted
from gentwin.learning.bands.resolution import Resolution
from gentwin.learning.modelling.choice import Identified
from gentwin.learning.physics.parameters import OPTIONAL_PARTS, without
from gentwin.reports.page import Notice, Table
from gentwin.reports.run.curves import recovery_limits, usual_path
from gentwin.reports.run.held_out_steps import recovery_s, shown_steps
from gentwin.reports.run.machine import machine_sections
from gentwin.reports.run.response import Response, response_section
from gentwin.reports.run.run import run_page
from gentwin.reports.run.scope import scope_section
from support.kinds import diesel_fit, diesel_test
from support.pairs import bands_for


@pytest.fixture(scope="module")
def tested(facts):
    """The stored scores stay those of `facts`. All else is the load test's."""
    (fit, params), runs = diesel_fit("physics"), [diesel_test()]
    bands = bands_for(fit, runs, params)
    return replace(
        facts,
        params=params,
        model=fit.model,
        bands=bands,
        choice=fit.choice,
        test=cross_fitted(fit.folds, runs, bands.levels),
        evidence="cross_validated",
    )


def tables(section):
    return {block.slug: block for block in section.blocks if isinstance(block, Table)}


def test_it_names_the_optional_parts_found(tested):
    def found(values):
        facts = replace(tested, model=replace(tested.model, values=values))
        return dict(tables(scope_section(facts, rejected=False))["scope"].rows)[
            "Optional parts found"
        ]

    values = without(OPTIONAL_PARTS, tested.model.values)
    assert found(values) == "None that the logs show"
    values[[*tested.model.named_values].index("gain_slope")] = 0.5
    assert found(values) == "Throttle curve (a loop gain that changes with the fuel)"


def test_it_opens_with_the_tested_range_and_the_errors(tested):
    found = tables(scope_section(tested, rejected=False))
    scope = dict(found["scope"].rows)
    largest_kw, largest_kvar = tested.model.training_range.changes.max(axis=0)
    assert scope["Answers for"] == "Loads up to 400 kW and 500 kVA, logged or not"
    assert scope["Logged steps up"] == (
        f"Up to {largest_kw:.0f} kW, {largest_kvar:.0f} kvar (8 in the fit)"
    )
    assert scope["Logged power factor of the load"] == "0.80 lagging only"
    stored = replace(tested, model=replace(tested.model, rival_values=None))
    outline = dict(tables(scope_section(stored, rejected=False))["scope"].rows)
    assert "30 s apart, so closer ones rest on the model alone" in outline["Spacing of steps"]
    assert "Answers for" not in outline
    _, largest_hz, mean_hz, worst_hz, *_ = found["errors"].rows[1]
    lowest_hz = min(held.truth[:, 1].min() for held in tested.test)
    assert largest_hz == pytest.approx(50 - lowest_hz, abs=0.1)
    assert 0 < mean_hz < worst_hz < 0.2 * largest_hz


def test_steps_from_no_load_lie_on_the_curves_and_the_others_are_told_apart(tested):
    response = Response(tested, usual_path(tested.model.training_range))
    for panel in (panel for row in response.panels([0, 1], recovery=False) for panel in row):
        assert [len(sizes) for sizes, _ in panel.logged.values()] == [6, 2, 0, 0]
        sizes, dips = panel.logged["logged"]
        assert np.interp(sizes, panel.sizes, panel.forecast) == pytest.approx(dips, rel=0.12)
        assert (panel.bound > panel.forecast).all()
    ((up, _),) = response.panels([1], recovery=True)
    sizes, times_s = up.logged["logged"]
    assert np.interp(sizes, up.sizes, up.forecast) == pytest.approx(times_s, abs=1)


def test_cross_validated_scores_are_never_called_a_test(tested):
    page = run_page(tested, flow="refresh", promoted=True, champion=1)
    assert not page.failures
    assert [s.slug for s in page.sections[:5]] == ["scope", "response", "steps", "machine", "gates"]
    texts = [page.lead, *(block for block in page.blocks() if isinstance(block, str))]
    texts += [f"{block.title} {block.caption}" for block in (*page.tables, *page.pictures)]
    texts += [column.heading for table in page.tables for column in table.columns]
    assert not re.findall(r"(?<!no separate )\btest|independent", " ".join(texts), re.IGNORECASE)
    assert len(next(table for table in page.tables if table.slug == "steps").rows) == 16


def test_an_output_that_was_logged_too_slowly_gets_no_verdict_and_no_curve(tested):
    slow = replace(
        tested,
        bands=replace(tested.bands, resolution=Resolution(unjudged={"voltage_v": "Too slow."})),
        test=[replace(h, record=replace(h.record, log_rate_hz=2.0)) for h in tested.test[:2]],
    )
    scope = scope_section(slow, rejected=False)
    assert dict(tables(scope)["scope"].rows)["Verdicts on"] == "Frequency (Hz)"
    assert Notice("Too slow.") in scope.blocks
    _, notice, _, recovery = response_section(slow, rejected=False).blocks
    assert "as logged, at 2 Hz" in notice.text
    assert "within ±0.5 Hz of" in recovery.caption


def test_parameters_come_with_their_uncertainty_or_not_at_all(tested, facts):
    found = (Identified("Inertia", "s", math.nan, math.nan), Identified("Droop", "%", 3.9, 0.17))
    known = replace(tested, choice=replace(tested.choice, identified=found))
    table = tables(*machine_sections(known, rejected=False))["identified"]
    assert table.rows == [("Inertia", "not identified", "", "s"), ("Droop", 3.9, 0.17, "%")]
    assert not tables(*machine_sections(facts, rejected=False))["identified"].rows


def test_recovery_is_timed_as_in_a_load_test_report(tested):
    layout, time_s = tested.layout, np.arange(20 * tested.layout.rate_hz) / tested.layout.rate_hz
    before = np.array([channel.base for channel in layout.outputs])
    limits = recovery_limits(SimpleNamespace(limits="G2"), layout)
    # The clock starts at 1 s, when the frequency leaves. The voltage never settles.
    hertz = -(1 + 4 * np.exp(1 - time_s)) * (time_s >= 1)
    outputs = before + np.column_stack([30 * np.sin(5 * time_s), hertz])
    found = recovery_s(outputs, before, layout, limits)
    assert found == pytest.approx([math.nan, math.log(8)], abs=1 / layout.rate_hz, nan_ok=True)


def test_the_recovery_band_is_the_workspaces_own_where_it_has_one(tested):
    own = {"frequency_hz": {"recovery_band": "±2%", "recovery_s": 5}}
    for limits, expected_hz in ((own, 1.0), ({"nothing": "5%"}, 0.5)):
        found = recovery_limits(SimpleNamespace(limits=limits), tested.layout).values()
        halves = [np.ptp(limit.recovery_band) / 2 for limit in found]
        assert halves == pytest.approx([0.025 * tested.layout.outputs[0].base, expected_hz])


def test_of_hundreds_of_steps_the_worst_and_the_largest_get_a_panel(tested):
    first = tested.steps[0]
    steps = [replace(first, number=n, after=first.before + n) for n in range(300)]
    steps[77] = replace(steps[77], forecast_departure=first.forecast_departure + 99)
    shown = [step.number for step in shown_steps(steps, most=24, sample=12)]
    assert len(shown) == 12
    assert {0, 77, 299} <= set(shown)
