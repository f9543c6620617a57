"""Turn a list's rows into loads, and gather what was skipped, assumed and left open."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from gentwin.advice.load_lists import vocabulary
from gentwin.advice.load_lists.cells import UNITS, decimal_mark, plain, quantity
from gentwin.advice.load_lists.columns import Column, Columns
from gentwin.advice.load_lists.headers import KILOWATTS, POWERS, role_of
from gentwin.advice.load_lists.layout import Layout
from gentwin.advice.load_lists.load_list import (
    MOST_ROWS,
    Choice,
    Entry,
    LoadList,
    Question,
    Skipped,
    some,
)
from gentwin.advice.load_lists.row import OpenQuestionError, Row
from gentwin.advice.load_lists.running import listed_powers, running_of
from gentwin.advice.load_lists.selection import Filter, lacks_power, sifted
from gentwin.advice.load_lists.surges import is_plainly_motor, listed_starter, surge_of
from gentwin.advice.sequencing.loads import Load
from gentwin.common.errors import InputError

_LONGEST_NAME = 200
_SEVERAL_TIMES = 1.5  # more than any efficiency explains
_MOST_LOADS = 10 * MOST_ROWS
_OWN_ROLES = {
    *("name", "kw", "pf", "starter", "start_multiple", "start_pf", "start_s"),
    *("priority", "count", "note", None),
}
_PLAIN_NAMES = ("name", "load", "loadname", "consumer")
_PLAIN_POWERS = ("kw", "kwkw", "pkw", "powerkw", "loadkw")


def read_entries(layout: Layout, columns: Columns, only: Sequence[tuple[str, str]]) -> LoadList:
    rows = _rows(layout, columns)
    entries, skipped, questions = [], [], []
    assumed: dict[str, list[str]] = defaultdict(list)
    chosen = Filter(only, columns, rows)
    for row, reason in sifted(layout, rows, chosen):
        try:
            entry = None if reason else _entry(row)
        except OpenQuestionError as question:
            questions.append(question.args[0])
            continue
        if entry is None:
            label = row.name or next(filter(None, row.cells))
            skipped.append(Skipped(row.number, label[:_LONGEST_NAME], reason or "a power of 0"))
            continue
        entries.append(entry)
        for phrase in dict.fromkeys(row.assumed):
            assumed[phrase].append(entry.load.name)
    if sum(entry.count for entry in entries) > _MOST_LOADS:
        raise InputError(f"{columns.source} has over {_MOST_LOADS:,} loads. Check its counts.")
    assumptions = [f"{some(names)}: {phrase}." for phrase, names in assumed.items()]
    if any(phrase.startswith("assumed to start") for phrase in assumed):
        assumptions.append("To change a start, give Ia/In or start_multiple, start_pf and start_s.")
    for column in columns.having("bus"):
        if column not in chosen.wanted and len({row.cells[column.at] for row in rows}) > 1:
            choices = [
                Choice(f"Only {column.header} {cell}", "only", f"{column.header}={cell}")
                for cell in dict.fromkeys(column.cells)
            ]
            text = f"Every row is taken, whatever its {column.header}."
            assumptions.append(Question.of(text, choices, f"To choose, give such as {choices[0]}."))
    return LoadList(_numbered(entries), assumptions, list(dict.fromkeys(questions)), skipped)


def _rows(layout: Layout, columns: Columns) -> list[Row]:
    by_role: dict[str | None, list[Column]] = defaultdict(list)
    for column in columns.every:
        by_role[column.role].append(column)
    figures = columns.having(*POWERS, "pf", "efficiency", "load_factor", "locked_rotor")
    mark = decimal_mark({cell for column in figures for cell in column.cells})
    if layout.sheet.name is not None:  # A workbook's numbers come with a point.
        mark = "."
    is_plain = any(plain(c.header) in _PLAIN_NAMES for c in columns.having("name")) and any(
        plain(c.header) in _PLAIN_POWERS for c in columns.having(*KILOWATTS)
    )
    roles = dict(by_role)
    rows = [Row(number, cells, columns, roles, mark, is_plain) for number, cells in layout.body]
    for row in rows:
        if any(row.cells[len(layout.headers) :]) and not row.cells[0].startswith("# "):
            raise row.error(
                "it has more cells than the header. Put quotation marks round a cell that holds "
                "the separator."
            )
    return rows


def _entry(row: Row) -> Entry | None:
    if not any(map(row.text, POWERS)):
        raise lacks_power(row)
    if not 0 < len(row.name) <= _LONGEST_NAME:
        raise row.error(f"give it a name, of up to {_LONGEST_NAME} characters.")
    counted = row.value("count", 1, MOST_ROWS) or 1
    if counted % 1:
        raise row.error(f"its count is {counted:g}. Give a whole number.")
    count = int(counted)
    if not (powers := listed_powers(row, count)):
        return None
    starter, shown = _starter(row, powers)
    running = running_of(row, powers, count, is_motor=starter not in (None, "ups"))
    surge = surge_of(row, starter, powers, running)
    if not row.text("count"):
        _look_for_several(row, max(running.listed_kw, running.kw))
    if (duty := row.text("duty")) and plain(duty)[:1] not in ("c", "d"):
        row.assumed.append(f"with the duty {duty[:40]!r}, taken to be switched on, in full")
    priority = row.value("priority", -1e9, 1e9)
    load = Load(
        row.name, running.kw, running.pf, surge, math.inf if priority is None else priority, shown
    )
    load = replace(load, rated_over_running=running.full_kva / load.kva if surge else 1.0)
    return Entry(row.number, load, count, running.listed_kw)


def _look_for_several(row: Row, one_kw: float) -> None:
    """In a row with no count, which is taken as one load."""
    for column, cell in row.filled(None):
        if column.is_total and role_of(column.header) in KILOWATTS:
            total, unit = quantity(cell, row.decimal_mark) or (0.0, "")
            size = UNITS.get(unit or column.unit or "", ("", 1.0))[1]
            if total * size > _SEVERAL_TIMES * one_kw:
                text = f"{column.header} is that of several loads in a row that has no count."
                meanings = ("kw", "the power"), ("note", "pass over this column")
                choices = [column.taken_as(*meaning) for meaning in meanings]
                raise OpenQuestionError(Question.of(text, choices))
    if vocabulary.names_several(row.name):
        row.assumed.append("taken as one load. If the power is that of each, give a count")


def _starter(row: Row, powers: dict[str, float]) -> tuple[str | None, str | None]:
    """The starter that gives the surge, and the one that the load is said to have."""
    if listed := listed_starter(row):
        if listed != "none":
            return listed, listed
        if not any(map(row.text, ("locked_rotor", "code_letter", "start_amps", "start_kva"))):
            return None, None
    # Under gentwin's own headers, a row with no starter has always meant a load with no surge.
    is_own = row.is_plain and plain(row.by_role["name"][0].header) == "name"
    is_own = is_own and row.by_role.keys() <= _OWN_ROLES
    if row.text("start_multiple") and is_own:
        return None, None
    if is_plainly_motor(row, powers, by_name=not is_own):
        row.assumed.append("taken as a motor with no starter listed, so started direct on line")
        return "direct", None if "starter" in row.by_role else "direct"
    said = (cell for role in ("starter", "type") for _, cell in row.filled(role))
    is_static = any(vocabulary.says_no_starter(c) or vocabulary.names_static(c) for c in said)
    unsure = not (is_own or is_static) and vocabulary.may_have_surge(row.name)
    if (unsure or vocabulary.names_machine(row.name)) and not row.text("start_multiple"):
        row.assumed.append("taken to start with no surge. If it is a motor, give its starter")
    return None, None


def _numbered(entries: list[Entry]) -> list[Entry]:
    """Each load gets a name of its own."""
    uses = Counter(entry.load.name.casefold() for entry in entries)
    taken: set[str] = set()
    last: Counter[str] = Counter()
    found = []
    for entry in entries:
        name = entry.load.name
        key, new = name.casefold(), entry
        clashes = uses[key] > 1
        while clashes or any(load.name.casefold() in taken for load in new.loads):
            last[key] += 1
            numbered = f"{name} {last[key]}" if entry.count == 1 else f"{name} ({last[key]})"
            new = replace(entry, load=replace(entry.load, name=numbered))
            clashes = numbered.casefold() in uses
        taken.update(load.name.casefold() for load in new.loads)
        found.append(new)
    return found
