"""One screening as a record to print and file."""

from collections.abc import Iterator
from functools import partial

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.plans.tables import SHAPE_COLUMNS, plan_rows
from gentwin.advice.plans.trips import TRIP
from gentwin.advice.screening.results import VERDICT_TITLES, Screening
from gentwin.reports.page import Block, Cell, Column, Page, Section, Table, draw, now_in_words
from gentwin.reports.plots.screening import screening_plot
from gentwin.reports.plots.style import data_label
from gentwin.reports.run.limits import limits_table

_MOST_ROWS = 500
_FIGURES = ("Lowest", "Its bound", "Highest", "Its bound", "Recovery (s)", "With the band (s)")


def screening_page(advisor: Advisor, history: History, plan: Plan, screening: Screening) -> Page:
    layout, present = advisor.layout, history.commands[-1]
    name = advisor.params.about.name or "Generator"
    start = "a stated steady load" if history.outputs is None else "measurements"
    rows = plan_rows(plan, layout)
    headings = ["Time (s)", *(c.label for c in layout.commands), "Ramp (s)", "Pulse (s)"]
    keys = ["time_s", *layout.command_names, *SHAPE_COLUMNS, *[TRIP] * bool(plan.trips)]
    planned = Table(
        "plan",
        "Plan",
        [Column(heading, "exact") for heading in headings]
        + [Column("Trips", "text")] * bool(plan.trips),
        [[row.get(key, "") for key in keys] for row in rows[:_MOST_ROWS]],
        f"It starts from {start}, {layout.describe(present)}."
        + f" The first {_MOST_ROWS} of {len(rows):,} rows are shown." * (len(rows) > _MOST_ROWS),
    )
    plot = partial(screening_plot, screening, name, advisor.source, present)
    answer: list[Block] = [*screening.reasons, draw("forecast", "Forecast", "", plot)]
    if screening.steps:
        columns = [Column("At (s)", "exact"), Column("Output", "text"), *map(Column, _FIGURES)]
        answer.append(Table("steps", "Steps", columns, list(_figures(screening))))
    return Page(
        kind="Screening record",
        generator=name,
        created=now_in_words(),
        source=data_label(advisor.simulated),
        headline=VERDICT_TITLES[screening.verdict],
        tone="good" if screening.verdict == "within_limits" else "bad",
        lead=f"{advisor.title[0].upper()}{advisor.title[1:]}, {advisor.source}.",
        sections=[
            Section("question", "Question", [planned, limits_table(screening.limits, layout)]),
            Section("answer", "Answer", answer),
        ],
        footnote="They are forecasts.",
    )


def _figures(screening: Screening) -> Iterator[list[Cell]]:
    for step in screening.steps[:_MOST_ROWS]:
        for channel in screening.forecast.layout.outputs:
            found = step.outputs[channel.name]
            sides = [v for side in (found.lowest, found.highest) for v in (side.value, side.bound)]
            times_s = (found.recovery.time_s, found.recovery.bound_s) if found.recovery else ()
            recovery = ["not determined" if s is None else f"{s:.2f}" for s in times_s] or ["", ""]
            yield [step.time_s, channel.label, *(f"{value:.2f}" for value in sides), *recovery]
