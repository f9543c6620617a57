"""Find a list's header below its title block, and join the header's rows into one."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from gentwin.advice.load_lists.cells import UNITS, is_blank, is_number, plain
from gentwin.advice.load_lists.headers import POWERS, UNITLESS, role_of, unit_of
from gentwin.advice.load_lists.sheets import Sheet

_SEARCHED_ROWS = 60
_MOST_BELOW, _MOST_ABOVE = 3, 2


@dataclass(frozen=True)
class Layout:
    sheet: Sheet
    headers: list[str]
    header_rows: range
    score: int  # how much of the header is understood
    has_power: bool  # other than in amperes

    @property
    def body(self) -> list[tuple[int, list[str]]]:
        """Rows that are not empty, by their numbers, and at least as wide as the header."""
        first = self.header_rows.stop
        numbered = enumerate(self.sheet.rows[first:], 1 if self.sheet.keyed else first + 1)
        return [(n, row + [""] * (len(self.headers) - len(row))) for n, row in numbered if any(row)]


def find_layout(sheet: Sheet, named: Collection[str]) -> Layout | None:
    """`named` are headers that the user gave, which count as understood."""
    if sheet.keyed:
        return _layout(sheet, range(1), named)
    tops = [at for at, row in enumerate(sheet.rows[:_SEARCHED_ROWS]) if _is_labels(row, 2)]
    found = [_layout(sheet, _extent(sheet.rows, top), named) for top in tops]
    best = max((each for each in found if each.score > 1), key=lambda e: e.score, default=None)
    # A top row that changes no column's role is only a title.
    alike = [each for each in found if best and _meaning(each) == _meaning(best)]
    return max(alike, key=lambda each: each.header_rows.start, default=None)


def _meaning(layout: Layout) -> object:
    columns = [(role_of(header), unit_of(header)) for header in layout.headers]
    names = len(set(layout.headers)), sum(header.startswith("(") for header in layout.headers)
    return layout.score, layout.header_rows.stop, columns, names


def is_header(row: list[str]) -> bool:
    roles = {role_of(cell) for cell in row} if _is_labels(row, 2) else set()
    return bool(roles & {"name", "tag"} and roles & {*POWERS, UNITLESS})


def _layout(sheet: Sheet, rows: range, named: Collection[str]) -> Layout:
    headers = _joined([sheet.rows[at] for at in rows])
    roles = {role_of(header) for header in headers} - {None}
    chosen = {plain(header) for header in headers} & {plain(header) for header in named}
    powers = roles & {*POWERS, UNITLESS}
    score = len(roles) + len(chosen) + 2 * bool(powers) + 2 * bool(powers and "name" in roles)
    return Layout(sheet, headers, rows, score, bool(powers - {"amps"} or chosen))


def _is_labels(row: list[str], least: int) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) >= least and not any(map(is_number, filled))


def _extent(rows: list[list[str]], anchor: int) -> range:
    named = [at for at, cell in enumerate(rows[anchor]) if role_of(cell) in ("name", "tag")]
    margin = max(named[:2], default=0)
    top, end = anchor, anchor + 1
    while end < min(len(rows), anchor + 1 + _MOST_BELOW) and _continues(rows[end], named or [0]):
        end += 1
    while top > max(0, anchor - _MOST_ABOVE) and _groups(rows[top - 1], min(margin, *named or [0])):
        top -= 1
    return range(top, end)


def _continues(row: list[str], names: list[int]) -> bool:
    """As against a section's heading, or a load with no figures."""
    filled = [cell for cell in row if cell]
    if not _is_labels(row, 1):
        return False
    if all(plain(cell) in UNITS or not plain(cell) for cell in filled):
        return any(row[1:])
    labels = [row[at] for at in names if at < len(row) and row[at]]
    if all(
        plain(cell) in ("", "no", "text") or role_of(cell) in ("name", "tag") for cell in labels
    ):
        return any(row[max(names) + 1 :]) and not (len(filled) == 1 and " " in filled[0])
    return False


def _groups(row: list[str], margin: int) -> bool:
    """Titles start at the left, or hold a colon, and the headings of groups do neither."""
    titled = any(":" in cell or len(cell) > 40 for cell in row)
    lone = sum(map(bool, row)) == 1 and any(
        word in plain("".join(row)) for word in ("list", "schedule", "analysis", "balance")
    )
    return _is_labels(row, 1) and not any(row[: margin + 1]) and not titled and not lone


def _joined(rows: list[list[str]]) -> list[str]:
    """A merged cell is stored once, at its left, and stands over each heading beneath it."""
    width = max(map(len, rows))
    cells = [[c if not is_blank(c) and plain(c) else "" for c in row] for row in rows]
    cells = [row + [""] * (width - len(row)) for row in cells]
    parts = [list(row) for row in cells]
    for level, row in enumerate(parts[:-1]):
        for at in range(1, width):
            beneath = all(any(low[each] for low in cells[level + 1 :]) for each in (at - 1, at))
            new_group = any(high[at] for high in cells[: level + 1])
            if beneath and not new_group:
                row[at] = row[at - 1]
    seen: Counter[str] = Counter()
    headers = []
    for at, column in enumerate(zip(*parts, strict=True)):
        header = " ".join(dict.fromkeys(filter(None, column))) or f"column {at + 1}"
        seen[header] += 1
        headers.append(header if seen[header] == 1 else f"({seen[header]}) {header}")
    return headers
