"""A list of loads, from a file, a DataFrame or rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from gentwin.advice.load_lists.columns import read_columns
from gentwin.advice.load_lists.entries import read_entries
from gentwin.advice.load_lists.headers import ROLES
from gentwin.advice.load_lists.layout import Layout, find_layout
from gentwin.advice.load_lists.load_list import MOST_ROWS, Choice, LoadList, Question, some
from gentwin.advice.load_lists.sheets import sheets_of, too_long
from gentwin.common.errors import InputError

# As typed after an option, "Bus=ESB", several of those, or {"Bus": "ESB"}.
Choices = str | Sequence[str] | Mapping[str, Any] | None


def read_loads(
    given: Any, *, sheet: str | None = None, only: Choices = None, column: Choices = None
) -> LoadList:
    """A list that is fit to sequence: an open question is refused."""
    found = inspect_loads(given, sheet=sheet, only=only, column=column)
    if found.questions:
        raise InputError(
            f"{_name(given)} can be read in several ways. " + "\n".join(found.questions)
        )
    return with_skips_told(found)


def with_skips_told(found: LoadList) -> LoadList:
    reasons = defaultdict(list)
    for each in found.skipped:
        reasons[each.reason].append(each.name)
    left = [f"Skipped ({reason}): {some(names)}." for reason, names in reasons.items()]
    return replace(found, assumptions=[*found.assumptions, *left])


def inspect_loads(
    given: Any, *, sheet: str | None = None, only: Choices = None, column: Choices = None
) -> LoadList:
    """How a list is read, as far as its open questions allow."""
    source, chosen = _name(given), _pairs(column, "--column ROLE=HEADER")
    chosen = [(role.lower(), header) for role, header in chosen]
    layouts = _layouts(given, source, sheet, [header for _, header in chosen])
    if len(layouts) > 1:
        choices = [Choice(f"Sheet {n}", "sheet", n) for n in (e.sheet.name or "" for e in layouts)]
        return LoadList(questions=[Question.of("Which sheet holds the list?", choices)])
    [layout] = layouts
    if len(layout.body) > MOST_ROWS:
        raise too_long(source)
    columns = read_columns(layout, chosen, source)
    found = LoadList(questions=columns.questions)
    if not columns.questions:
        found = read_entries(layout, columns, _pairs(only, "--only COLUMN=VALUE"))
    if not found.entries and not found.questions:
        why = some([*dict.fromkeys(each.reason for each in found.skipped)])
        remedy = (
            f"Every row is skipped: {why}." if why else "Give a row for each, with name and kw."
        )
        raise InputError(f"{source} holds no loads. {remedy}")
    shown = [each for each in columns.every if each.cells or each.role]
    unread = [each.header for each in shown if each.role not in ROLES]
    notes = [f"Not read: {some(unread)}."] if unread and not columns.questions else []
    return replace(
        found,
        assumptions=[*columns.assumptions, *found.assumptions, *notes],
        columns={each.header: each.role if each.role in ROLES else None for each in shown},
        sheet=layout.sheet.name,
    )


def _name(given: Any) -> str:
    return str(given) if isinstance(given, str | PathLike) else "The load list"


def _pairs(given: Choices, form: str) -> list[tuple[str, str]]:
    if isinstance(given, Mapping):
        return [
            (str(key), str(value))
            for key, values in given.items()
            for value in (values if isinstance(values, list | tuple) else [values])
        ]
    pairs = []
    for text in [given] if isinstance(given, str) else given or ():
        key, equals, value = str(text).partition("=")
        if not (equals and key.strip()):
            raise InputError(f"{text!r} is not a choice. Give {form}.")
        pairs.append((key.strip(), value.strip()))
    return pairs


def _layouts(given: Any, source: str, name: str | None, headers: list[str]) -> list[Layout]:
    """One, unless a workbook has several lists."""
    sheets = sheets_of(given, source)
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    if name is not None:
        sheets = [
            s for s in sheets if s.name and s.name.casefold().split() == name.casefold().split()
        ]
        if not sheets:
            remedy = f"Give one of: {some(names)}." if names else "It is no workbook: omit --sheet."
            raise InputError(f"{source} has no sheet {name!r}. {remedy}")
    found = [layout for sheet in sheets if (layout := find_layout(sheet, headers))]
    if not found:
        raise InputError(
            f"{source} has no header with a column of power, such as name, kw, pf. Head the "
            "columns so, or give --column name=HEADER --column kw=HEADER."
        )
    lists = [each for each in found if each.has_power and each.body] if names else []
    return lists or [max(found, key=lambda layout: layout.score)]
