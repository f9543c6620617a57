"""Which rows are loads to switch on, and why the others are not."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from gentwin.advice.load_lists import vocabulary
from gentwin.advice.load_lists.cells import is_blank, is_number, plain, quantity, words
from gentwin.advice.load_lists.columns import Column, Columns
from gentwin.advice.load_lists.headers import BY_DUTY, POWERS
from gentwin.advice.load_lists.layout import Layout, is_header
from gentwin.advice.load_lists.load_list import Choice, Question, some
from gentwin.advice.load_lists.row import OpenQuestionError, Row
from gentwin.common.errors import InputError

SECTION = "section"  # what --only calls the heading above a row
_SECOND_TABLE = "a second table starts here. Give each a sheet or a file of its own."
_UNUSED = re.compile(r"\b(spare|space|future|reserved?|deleted|not used)\b")


class Filter:
    """The conditions of --only: any of one column's values, and every column's."""

    def __init__(self, only: Sequence[tuple[str, str]], columns: Columns, rows: list[Row]) -> None:
        self.wanted: dict[Column | None, list[str]] = {}
        self.unwanted: list[tuple[Column | None, str]] = []
        self.sections: dict[int, str] = {}
        heading = ""
        for row in rows:
            self.sections[row.number] = heading = _heading(row) or heading
        for header, value in only:
            name = header.removesuffix("!")
            is_own = any(plain(column.header) == SECTION for column in columns.every)
            column = None if plain(name) == SECTION and not is_own else columns.named(name)
            held = dict.fromkeys(self._cell(row, column) for row in rows)
            if not any(_matches(cell, value) for cell in held):
                raise InputError(
                    f"{columns.source} has no row whose {name} is {value!r}. It has: "
                    f"{some([*filter(None, held)])}."
                )
            if header.endswith("!"):
                self.unwanted.append((column, value))
            else:
                self.wanted.setdefault(column, []).append(value)
                if column and column.role == "bus":
                    _fill_merged(column, columns, rows)

    def keeps(self, row: Row) -> bool:
        return not any(_matches(self._cell(row, c), value) for c, value in self.unwanted) and all(
            any(_matches(self._cell(row, column), value) for value in values)
            for column, values in self.wanted.items()
        )

    def _cell(self, row: Row, column: Column | None) -> str:
        return row.cells[column.at] if column else self.sections[row.number]


def _matches(cell: str, value: str) -> bool:
    return (
        not is_blank(cell) if value == "*" else cell.casefold().split() == value.casefold().split()
    )


def _fill_merged(column: Column, columns: Columns, rows: list[Row]) -> None:
    """A board named once, at the top of its rows, is a merged cell. A mark is not."""
    loads = [row for row in rows if any(map(row.text, POWERS))]
    cells = [row.cells[column.at] for row in loads]
    named = [*filter(None, cells)]
    if re.search("emergency|essential", words(column.header)) or len(named) == len(cells):
        return
    if cells[0] and len(set(named)) == len(named):
        above = ""
        for row in loads:
            row.cells[column.at] = above = row.cells[column.at] or above
        columns.assumptions.append(f"An empty {column.header} is taken as that of the row above.")


def _heading(row: Row) -> str:
    unread = {column.at for column in row.by_role.get(None, ())} if row.name else ()
    filled = [c for at, c in enumerate(row.cells) if at not in unread and not is_blank(c)]
    if any(map(row.text, POWERS)) or not 0 < len(filled) <= 2 or is_number(filled[-1]):
        return ""
    if len(filled) == 2 and (row.text("tag") or filled[1] != row.name) and len(filled[0]) > 2:
        return ""
    return "" if vocabulary.names_one_machine(row.name) else filled[-1]


def sifted(layout: Layout, rows: list[Row], only: Filter) -> Iterator[tuple[Row, str]]:
    """Each row, with the reason to skip it if there is one."""
    headers = {tuple(filter(None, layout.sheet.rows[at])) for at in layout.header_rows}
    top = layout.header_rows.start
    if rows and any(map(is_header, layout.sheet.rows[: max(top - 1, 0)])):
        raise InputError(f"{rows[0].columns.source}, row {top + 1}: {_SECOND_TABLE}")
    sums = [0.0]  # of the listed power, down to each load
    for row in rows:
        filled = tuple(filter(None, row.cells))
        if filled in headers:
            yield row, "the header again"
        elif is_header(row.cells):
            raise row.error(_SECOND_TABLE)
        elif len(filled) > 3 and filled == tuple(str(n + 1) for n in range(len(filled))):
            yield row, "the columns' numbers"
        elif _heading(row) or (filled[0].startswith("# ") and not any(map(is_number, filled))):
            yield row, "a heading or a note"
        elif _is_total(row, sums):
            yield row, "a total"
        else:
            sums.append(sums[-1] + _first_power(row))
            yield row, "left out by --only" if not only.keeps(row) else _resting(row, only)


def _first_power(row: Row) -> float:
    cell = next(filter(None, map(row.text, POWERS)), "")
    return (quantity(cell, row.decimal_mark) or (0.0, ""))[0]


def _is_total(row: Row, sums: list[float]) -> bool:
    """A name such as "Total flooding panel" is a load, unless its figure is a sum."""
    if vocabulary.is_summary(row.name or next(filter(None, row.cells))):
        return True
    if row.name and not any(map(vocabulary.mentions_total, (row.name, row.cells[0]))):
        return False
    power = _first_power(row)
    if any(math.isclose(sums[-1] - before, power, rel_tol=0.005) for before in sums[:-2]):
        return True
    figures = ("pf", "efficiency", "starter", "count", "duty")
    is_bare = any(role in row.by_role for role in figures) and not any(map(row.text, figures))
    return is_bare and any(map(vocabulary.mentions_total, row.cells))


def _resting(row: Row, only: Filter) -> str:
    by_duty = [role for role in BY_DUTY if row.text(role).strip("0.,")]
    asked_for = any(column and column.role in ("duty", "standby_kw") for column in only.wanted)
    if not asked_for and (vocabulary.is_standby(row.text("duty")) or by_duty == ["standby_kw"]):
        return "standby"
    if (column := row.columns.condition) and is_blank(row.cells[column.at].strip("0.,")):
        return f"no power under {column.header}"
    for role in ("count", "load_factor"):
        with suppress(InputError):  # A bad cell is named when the row is read.
            if (row.measured(role) or (1, ""))[0] == 0:
                return f"a {role.replace('_', ' ')} of 0"
    if not any(map(row.text, POWERS)) and (_UNUSED.search(words(row.name)) or not row.name):
        return "no load"
    return ""


def lacks_power(row: Row) -> OpenQuestionError:
    column, cell = [*row.filled("tag"), *row.filled("name")][0]
    choice = Choice(f"Leave out {row.name}", "only", f"{column.header}!={cell}")
    how = f"Fill it in, or leave the row out with {choice}."
    return OpenQuestionError(Question.of(f"{row.name} has no power.", [choice], how))
