"""What a page says, and that users' text stays text in each of its forms."""

import csv
import io
import math
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from markdown_it import MarkdownIt

from gentwin.common.records import Record
from gentwin.learning.bands.held_out import held_out
from gentwin.learning.bands.levels import RunLevel
from gentwin.learning.modelling.training_range import training_range_of
from gentwin.reports.html import to_html
from gentwin.reports.markdown import block_markdown, summary_markdown
from gentwin.reports.page import Column, Table, significant
from gentwin.reports.plots.rollout import events_plot, largest_events
from gentwin.reports.run.origins import data_section
from gentwin.reports.run.run import run_page
from gentwin.reports.spreadsheet import to_csv
from gentwin.workspace.raw import Refusal

MARKUP = "<b>x</b> | *a* _b_ `c` [d](e) ![f](g) &amp; ~~h~~ $i$"
NOT_SEPARATE = "The test was not a separate run."


@pytest.fixture(scope="module")
def troubled(facts):
    """A rejection with odd names, an unmeasured score, and no test record to draw."""
    about = facts.params.about.model_copy(update={"name": MARKUP})
    nothing = dict.fromkeys(facts.layout.output_names, math.nan)
    unmeasured = replace(facts.evaluation.look_ahead[0], rmse=nothing)
    changed = replace(
        facts,
        params=facts.params.model_copy(update={"about": about}),
        gates=[replace(facts.gates[0], passed=False), *facts.gates[1:]],
        data=replace(
            facts.data,
            split_notes=[NOT_SEPARATE],
            quarantined=[Refusal(MARKUP, ("It is in watts.",))],
            left_out=[Refusal("caf\udce9\x1b.csv", ("It is too slow.",))],
        ),
        choice=replace(
            facts.choice,
            hankel=replace(facts.choice.hankel, warnings=("The chosen rank is the largest.",)),
        ),
        evaluation=replace(facts.evaluation, look_ahead=[unmeasured]),
        test=[],
    )
    return run_page(changed, flow="refresh", promoted=False, champion=3)


def test_a_rejection_comes_first_with_all_that_qualifies_it(troubled):
    html = to_html(troubled)
    in_order = [
        "Rejected: 1 of",
        "Version 3 is still the twin in use.",
        "answers no question",
        NOT_SEPARATE,
        ">FAIL<",
        "It is too slow.",
        "It is in watts.",
        "The chosen rank is the largest.",
    ]
    assert ">not measured<" in html[html.index('id="table-look_ahead"') :]
    places = [html.index(text) for text in in_order]
    assert places == sorted(places)
    assert ">nan<" not in html


def test_a_rejected_candidate_does_not_read_as_if_it_could_answer(troubled):
    html = to_html(troubled)
    assert not re.search("can answer|Verdicts on|Screening accepts|Loads that can be judged<", html)
    curves = [picture for picture in troubled.pictures if picture.slug in ("dip", "recovery")]
    assert [picture.title.startswith("Rejected twin") for picture in curves] == [True, True]


def test_users_text_stays_text_in_html(troubled):
    html = to_html(troubled).encode().decode()
    assert "<b>" not in html
    assert unescape(html).count(MARKUP) == 3  # title, heading and quarantine
    assert r"caf\udce9\x1b.csv" in html


def test_users_text_stays_text_in_markdown(troubled):
    quarantine = next(table for table in troubled.tables if table.slug == "quarantine")
    reader = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    for markdown in (summary_markdown(troubled), block_markdown(quarantine)):
        html = reader.render(markdown)
        assert MARKUP in unescape(html)
        assert "<table>" in html
        assert not re.search(r"<(b|a|em|code|img|s)\b", html)


def test_a_figure_that_fails_is_named_and_the_rest_is_drawn(troubled):
    failure, _ = troubled.failures
    assert "A stretch left out of the fit" in failure
    assert failure in unescape(to_html(troubled))
    assert "could not be drawn" in summary_markdown(troubled)
    assert sum(picture.png.startswith(b"\x89PNG") for picture in troubled.pictures) == 4


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1+1", " =1+1"])
def test_users_text_is_no_formula_in_csv(text):
    columns = [Column(text, "text"), Column("Error"), Column("Other")]
    table = Table("t", "T", columns, [(text, -1 / 3, math.nan)])
    heading, row = csv.reader(io.StringIO(to_csv(table, "measured data")))
    assert heading[0] == row[0]
    assert row[0].startswith("'")
    assert row[0].endswith(text.strip())
    assert (float(row[1]), row[2], row[3]) == (-1 / 3, "", "measured data")


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0, "0"), (0.084, "0.0840"), (99.97, "100"), (1234.5678, "1,235"), (2e-5, "2.00e-05")],
)
def test_numbers_keep_three_digits(value, text):
    assert significant(value) == text


def staircase(facts, *loads):
    """Each load is held for two windows."""
    commands = np.repeat(np.array(loads, dtype=float), 2 * facts.model.window, axis=0)
    return Record(np.tile(facts.model.training_range.median, (len(commands), 1)), commands)


def test_the_example_of_each_type_is_its_largest_event(facts):
    record = staircase(facts, (5, 1), (15, 3), (10, 2), (45, 15), (40, 14))
    held = 2 * facts.model.window
    forecasts, band = held_out(facts.model, [record]), facts.bands.band
    examples = largest_events(forecasts, band, samples=10)
    assert examples["P step, Q step"][1] == 3 * held
    assert set(examples) == {"P step, Q step", "P shed, Q shed"}
    figure = events_plot(forecasts, band, "simulated data", horizon_s=1)
    assert [axes.get_title() for axes in figure.axes[:3]] == [
        "P step, Q step",
        "P shed, Q shed",
        "",
    ]
    assert "simulated data" in figure.get_suptitle()


def test_support_holds_each_events_loads_and_change(facts):
    def seen_in(*loads):
        return training_range_of([staircase(facts, *loads)], facts.layout, facts.params.events, 10)

    seen = seen_in((5, 1), (45, 15), (20, 16))
    assert seen.changes.tolist() == [[40, 14], [-25, 1]]
    assert (seen.loads.min(axis=0).tolist(), seen.loads.max(axis=0).tolist()) == ([5, 1], [45, 16])
    assert seen_in((5, 1)).changes.shape == (0, 2)


def test_the_page_shows_each_runs_level(facts):
    def levels_table(facts):
        return next(table for table in data_section(facts).blocks if table.slug == "levels")

    trained, tested = facts.data.runs
    assert [row[0] for row in levels_table(facts).rows] == [trained.name, tested.name]
    moved = {tested.log_id: RunLevel([3.0, -0.2], [0.1, 0.01])}
    table = levels_table(replace(facts, evaluation=replace(facts.evaluation, run_levels=moved)))
    assert table.rows[1] == (tested.name, 3.0, 0.2, -0.2, 0.02)
