"""The reserve as tables, for the terminal and for a page."""

from gentwin.advice.advisor import Advisor
from gentwin.advice.plant.reserve import LineUpReserve, Reserve
from gentwin.advice.plant.trip_trials import DELAYS_S, Shedding
from gentwin.reports.page import Column, Notice, Page, Section, Table, draw, now_in_words
from gentwin.reports.plots.reserve import reserve_plot
from gentwin.reports.plots.style import data_label
from gentwin.reports.run.limits import limits_table

SMALL_PRINT = "Advisory only. The sets were tested alone, and their joining is calculated."
_MOST_ALIKE = 3


def assumption(reserve: Reserve) -> str:
    factor = f"{abs(reserve.power_factor):g}" + " leading" * (reserve.power_factor < 0)
    return f"Assumes a steady load at power factor {factor}, shared by rating before the loss."


def start_table(reserve: Reserve) -> Table:
    columns = [
        *Column.each("text", "On line", "Binding loss"),
        *Column.each("exact", "Rating (kW)", "Firm load (kW)", "Largest step (kW)"),
    ]
    rows: list[list[str | float]] = [
        [
            _with_its_like(row),
            row.firm.lost or "",
            row.rated_kw,
            row.firm.kw or "no reserve",
            row.step.kw or "none",
        ]
        for row in reserve.line_ups
    ]
    caption = (
        "Up to the firm load, the loss of any one set passes with nothing shed: above it, start "
        "another set. The step is from no load, with no set lost."
    )
    return Table("start", "Start table", columns, rows, caption)


def shedding_table(reserve: Reserve) -> Table:
    columns = [
        *Column.each("text", "On line", "Loss of"),
        *Column.each("exact", "Load (kW)", "Shed (kW)", "After (s)"),
    ]
    rows = [
        [_title(row), " or ".join(each.lost), each.load_kw, *_shed(each)]
        for row in reserve.line_ups
        for each in row.shedding
    ]
    caption = "The delay runs from the loss until the load is off, the breaker's time included."
    return Table("shedding", "Shedding above the firm load", columns, rows, caption)


def reasons_table(reserve: Reserve) -> Table:
    rows = []
    for row in reserve.line_ups:
        firm = f"Losing {row.firm.lost} at a higher load" if row.firm.lost else "Losing it"
        found = [(firm, row.firm.reason), ("A larger step", row.step.reason)]
        if first := next((each for each in row.shedding if each.reason), None):
            when = "at once" if first.shed_kw is None else f"after {DELAYS_S[0]:g} s"
            what = f"Losing {first.lost[0]} at {first.load_kw:g} kW, and shedding its share {when}"
            found.append((what, first.reason))
        rows += [[_title(row), what, why] for what, why in found]
    columns = Column.each("text", "On line", "What does not pass", "Why")
    return Table("reasons", "What binds", columns, rows, "In these trials the set is lost at 1 s.")


def reserve_page(plant: Advisor, reserve: Reserve) -> Page:
    source, fullest = data_label(plant.simulated), reserve.line_ups[-1]
    headline = f"No reserve with {_title(fullest)} on line"
    if fullest.firm.kw:
        headline = f"{_title(fullest)} carry {fullest.firm.kw:g} kW through the loss of any one set"
    caption = "A dot gives the most that any one loss needs shed at that load."
    picture = draw("reserve", "Reserve by line-up", caption, lambda: reserve_plot(reserve, source))
    notices = [Notice(text) for text in reserve.notes]
    basis = [reasons_table(reserve), limits_table(reserve.limits, plant.layout)]
    return Page(
        kind="Reserve",
        generator=plant.params.about.name,
        created=now_in_words(),
        source=source,
        headline=headline,
        tone="neutral" if fullest.firm.kw else "bad",
        lead=f"The plant was {plant.source}. {assumption(reserve)}",
        sections=[
            Section("reserve", "When to start a set", [*notices, picture, start_table(reserve)]),
            Section("shed", "What to shed", [shedding_table(reserve)]),
            Section("basis", "Why", basis),
        ],
        footnote=SMALL_PRINT,
    )


def _title(row: LineUpReserve) -> str:
    return " + ".join(row.online)


def _with_its_like(row: LineUpReserve) -> str:
    if len(row.alike) > _MOST_ALIKE:
        return f"{_title(row)}, and {len(row.alike)} like it"
    return ", or ".join(" + ".join(names) for names in (row.online, *row.alike))


def _shed(shedding: Shedding) -> tuple[str | float, str | float]:
    if shedding.shed_kw is None:
        return "none found", ""
    return (shedding.shed_kw, shedding.delay_s or "at once") if shedding.shed_kw else (0, "")
