"""The load-test report."""

from functools import partial
from pathlib import PurePath

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.load_tests.assessing import tables
from gentwin.load_tests.assessing.comparison import Comparison
from gentwin.load_tests.assessing.results import AssessedStep, Findings
from gentwin.load_tests.assessing.step_plot import assessed_step_plot, shown_s
from gentwin.params.details import Details
from gentwin.reports.page import Block, Column, Notice, Page, Section, Table, draw, now_in_words
from gentwin.reports.plots.style import data_label
from gentwin.reports.run.limits import limits_table

_MOST_PLOTS = 60


def assessment_page(assessment: Findings, details: Details, comparison: Comparison | None) -> Page:
    layout, source = assessment.layout, data_label(assessment.simulated)
    headings, rows = tables.step_rows(assessment)
    kinds = (Column(headings[0]), Column(headings[1]), *(Column(h, "text") for h in headings[2:4]))
    results: list[Block] = [Table("steps", "Steps", [*kinds, Column(headings[4], "result")], rows)]
    results += map(Notice, tables.findings(assessment))
    results.append(" ".join(tables.summary_lines(assessment)))
    for channel in layout.outputs:
        headings, rows = tables.output_rows(assessment, channel)
        caption = "Dip and overshoot are from the level before. Per cents are of nominal."
        results.append(
            Table(channel.name, channel.title, list(map(Column, headings)), rows, caption)
        )
    return Page(
        kind="Load-test report",
        generator=PurePath(assessment.file).name,
        created=now_in_words(),
        source=source,
        headline=assessment.headline,
        tone="good" if assessment.passed else "bad",
        lead=assessment.class_statement,
        sections=[
            Section("results", "Results", results),
            Section("basis", "Basis", [limits_table(assessment.limits, layout), *assessment.notes]),
            Section("plots", "Each step", _plots(assessment, source)),
        ],
        footnote="",
    )


def _plots(assessment: Findings, source: str) -> list[Block]:
    numbered = list(enumerate(assessment.steps, start=1))
    shown = sorted(sorted(numbered, key=lambda pair: pair[1].passed)[:_MOST_PLOTS])
    blocks: list[Block] = []
    if len(shown) < len(numbered):
        blocks.append(f"Only {len(shown)} steps are drawn, those that did not pass first.")
    if champion := assessment.champion:
        blocks.append(
            f"Blue is what version {champion.version} of the twin expects of the mean of the "
            f"phases, with its band. It was {champion.source}, which may include this test."
        )
    for number, step in shown:
        title = (
            f"Step {number}: {tables.load_words(step.before)} to {tables.load_words(step.after)}"
        )
        expected = _expected(assessment, step)
        plot = partial(
            assessed_step_plot, step, assessment.layout, assessment.limits, expected, title, source
        )
        caption = " ".join([f"At {step.time_s:.2f} s: {step.result.lower()}.", *step.reasons])
        blocks.append(draw(f"step-{number}", title, caption, plot))
    return blocks


def _expected(assessment: Findings, step: AssessedStep) -> Forecast | None:
    if (twin := assessment.champion) is None or not {*twin.layout.command_names} <= {*step.before}:
        return None
    before, after = (
        np.array([[load[name] for name in twin.layout.command_names]])
        for load in (step.before, step.after)
    )
    levels = {name: found.level_before for name, found in step.outputs.items()}
    stated = np.array([levels.get(name, np.nan) for name in twin.layout.output_names])
    horizon_s = max(shown_s(step), 1 / twin.layout.rate_hz)
    return twin.forecast(
        History(before, stated=stated), Plan.of_steps(np.zeros(1), after), horizon_s
    )
