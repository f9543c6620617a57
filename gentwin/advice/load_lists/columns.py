"""Give each column one role, from its header, its cells and the user's choice, or ask."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from gentwin.advice.load_lists import vocabulary
from gentwin.advice.load_lists.cells import UNITS, is_blank, is_number, plain, quantity, words
from gentwin.advice.load_lists.headers import (
    BY_DUTY,
    DOUBTFUL,
    KILOWATTS,
    POWERS,
    ROLES,
    UNITLESS,
    kilowatt_role,
    role_of,
    spaced,
    unit_of,
)
from gentwin.advice.load_lists.layout import Layout
from gentwin.advice.load_lists.load_list import Choice, Question, UnsettledError, some
from gentwin.common.errors import InputError

_SEVERAL = ("type", "bus", "speed", "note")
# Among columns of one role, those that say this are the ones meant.
_PREFERRED = {
    "starter": r"start",
    "name": r"descri|\bname\b|service",
    "count": r"run|work|in use|in service|duty|operat",
    "pf": r"full|100|rated",
    "efficiency": r"full|100|rated",
    "amps": r"\bfl[ac]\b|full|rated",
}
_STARTING = {
    "starter": "the kind of starter",
    "start_multiple": "starting kVA over running",
    "start_amps": "starting current in A",
    "start_kva": "starting kVA",
    "start_pf": "starting power factor",
    "start_s": "starting time in s",
}
_NEVER_STARTING = r"\b(no|nr|item|rev|poles?|mm2?|m|bar|hours?|h|kg|size|length|deck|zone|ckt)\b"


@dataclass(eq=False)
class Column:
    at: int
    header: str
    cells: list[str]  # those that are filled
    role: str | None = None
    chosen: bool = False

    @property
    def unit(self) -> str | None:
        return unit_of(spaced(self.header))

    @property
    def is_total(self) -> bool:
        return vocabulary.mentions_total(self.header)

    def meaning(self, cell: str) -> str:
        """A tick says what stands above it."""
        return self.header if vocabulary.is_ticked(cell) else cell

    def taken_as(self, role: str, what: str) -> Choice:
        return Choice(f"{self.header}: {what}", "column", f"{role}={self.header}")


@dataclass
class Columns:
    every: list[Column]
    source: str
    questions: list[Question] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    condition: Column | None = None  # a chosen operating condition: what it leaves empty is off

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.every if column.role in roles]

    def named(self, header: str) -> Column:
        """By its whole header, or by words that one header alone holds."""
        for found in (
            [c for c in self.every if c.header == header],
            [c for c in self.every if plain(c.header) == plain(header)],
            self.having(header),
            [c for c in self.every if f" {words(header)} " in f" {words(c.header)} "],
        ):
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"{self.source} has no one column {header!r}. Give one of: "
            f"{'; '.join(column.header for column in self.every)}."
        )

    def ask_which(self, what: str, role: str, among: Sequence[Column]) -> None:
        self.questions.append(
            Question.of(f"Which column gives {what}?", _any_of(among, role, what))
        )


def _any_of(columns: Sequence[Column], role: str, what: str) -> list[Choice]:
    return [column.taken_as(role, what) for column in columns]


def read_columns(layout: Layout, chosen: Sequence[tuple[str, str]], source: str) -> Columns:
    header_cells = {cell for at in layout.header_rows for cell in layout.sheet.rows[at]}
    rows = [row for _, row in layout.body if not header_cells.issuperset(filter(None, row))]
    found = Columns([], source)
    for at, header in enumerate(layout.headers):
        column = Column(at, header, [row[at] for row in rows if not is_blank(row[at])])
        column.role = _by_cells(column, role_of(header))
        found.every.append(column)
    for role, header in chosen:
        _choose(found, role, found.named(header))
    _settle_power(found)
    for role in ROLES:
        if role not in (*_SEVERAL, *KILOWATTS):
            _settle(found, role)
    _require_name(found)
    found.questions += map(_about_starting, found.having(DOUBTFUL))
    return found


def _about_starting(column: Column) -> Question:
    note = column.taken_as("note", "not about starting")
    current = column.taken_as("locked_rotor", "starting current over rated")
    return Question.of(
        f"The column {column.header} may describe starting, and is not known.",
        [note, current, *(column.taken_as(role, what) for role, what in _STARTING.items())],
        f"If it does not, give {note}. If it is the starting current over the rated one, give "
        f"{current}. Other roles are {', '.join(_STARTING)}.",
    )


def _by_cells(column: Column, role: str | None) -> str | None:
    """Headers such as Type, Service and Code say less than their cells."""
    cells, header = set(column.cells), words(column.header)
    if not cells:
        return role if role in ("name", "starter", *POWERS) else None
    numbers = [found[0] for cell in cells if is_number(cell) and (found := quantity(cell, "."))]
    is_text = 2 * len(numbers) < len(cells)
    if role == "start_current":
        return "locked_rotor" if numbers and max(numbers) <= 12 else DOUBTFUL
    if role == "code_letter" and header == "code" and any(len(cell) > 1 for cell in cells):
        role = None
    if header == "number" and len(numbers) == len(column.cells) > 2:
        in_order = [found[0] for cell in column.cells if (found := quantity(cell, "."))]
        if in_order == sorted(numbers):
            return None  # It numbers the rows.
    if role is None and _tells_of_motor(column.header) and any(map(vocabulary.is_ticked, cells)):
        return "type" if is_text or max(numbers) == 1 else None
    kinds = {UNITS.get(plain(cell), ("", 0))[0] for cell in cells}
    if role in (None, "unit", "count") and kinds & {"kw", "hp", "kva"}:
        return "unit"
    if role in (None, "type", "name") and plain(header) != "name":
        duties = sum(map(vocabulary.is_duty, cells))
        spelt = any(len(cell) > 3 for cell in cells)
        if duties == len(cells) and (spelt or (role and duties > 1 and "C" in cells)):
            return "duty"
    if role in (None, "type", "duty", "bus") and _holds_starters(cells):
        return "starter"
    if role == "name" and not is_text and header != "name":
        return UNITLESS if header == "load" else None
    if role == "unit" or (role == UNITLESS and is_text):
        role = None
    if role in (None, "duty") and is_text and any(map(_tells_of_motor, cells)):
        return "type"
    if role is None and numbers and not is_text and not re.search(_NEVER_STARTING, header):
        if all(plain((quantity(c, ".") or (0, ""))[1]) in ("kw", "hp", "kva") for c in cells):
            return UNITLESS
        return DOUBTFUL if 4 <= min(numbers) <= max(numbers) <= 10 else None
    return role


def _holds_starters(cells: set[str]) -> bool:
    """Then a word that is not known is asked about, and not passed over."""
    named = [cell for cell in cells if vocabulary.starter_in(cell, codes=False)]
    others = sum(map(vocabulary.says_no_starter, cells))
    is_kind = any(map(vocabulary.names_machine, cells.difference(named)))
    is_prose = any(len(cell) > 20 for cell in cells.difference(named))
    return bool(named) and 2 * (len(named) + others) >= len(cells) and not (is_kind or is_prose)


def _tells_of_motor(cell: str) -> bool:
    return bool(
        vocabulary.starter_in(cell, codes=False)
        or vocabulary.mentions_starter(cell)
        or vocabulary.says_motor(cell)
        or vocabulary.mentions_surge(cell)
    )


def _choose(found: Columns, role: str, column: Column) -> None:
    if role not in ROLES:
        raise InputError(f"--column has no role {role!r}. Give one of {', '.join(ROLES)}.")
    if role == "kw":
        role = column.role if column.role in POWERS else kilowatt_role(column.header)
        assert role is not None
        ratings = [c for c in found.having("rated_kw", "hp") if c is not column]
        if ratings and role in ("kw", *BY_DUTY):
            role = "electrical_kw"
        if role == "electrical_kw":
            found.condition = column
        # A rating still sizes the surge of a motor that runs below it.
        kept = ratings if role in ("electrical_kw", "absorbed_kw") else []
        for other in found.having(*KILOWATTS, *BY_DUTY, "hp", UNITLESS):
            other.role = other.role if other in kept or other.chosen else None
    for other in found.having(role) if role not in _SEVERAL else ():
        other.role = role if other.chosen else "type" if role == "starter" else None
    column.role, column.chosen = role, True


def _settle_power(found: Columns) -> None:
    for column in found.having(UNITLESS):
        has_units = all((quantity(cell, ".") or (0, "?"))[1] for cell in column.cells)
        if has_units or found.having("unit"):
            column.role = kilowatt_role(column.header)
    powers = [c for c in found.having(*POWERS) if c.cells or c.chosen] or found.having(*POWERS)
    if any(not c.is_total and c.role != "amps" for c in powers):
        powers = [c for c in powers if c.chosen or not c.is_total]
    for column in found.having(*POWERS):
        column.role = column.role if column in powers else None
    for column in found.having(UNITLESS):
        if not found.having(*KILOWATTS, "hp", "kva"):
            units = [column.taken_as(unit.lower(), f"in {unit}") for unit in ("kW", "hp", "kVA")]
            found.questions.append(Question.of(f"In what unit is {column.header}?", units))
        column.role = None
    if not powers and not found.questions:
        headers = "; ".join(column.header for column in found.every)
        how = f"Head one kW, hp or kVA, or give --column kw=HEADER with one of: {headers}."
        choices = _any_of(found.every, "kw", "the power in kW")
        raise UnsettledError(Question.of(f"{found.source} has no column of power.", choices, how))
    kilowatts = found.having(*KILOWATTS, *BY_DUTY)
    roles = [column.role for column in kilowatts]
    vague = "kw" in roles and bool(set(roles) - {"kw", *BY_DUTY})
    if vague or len(set(roles)) < len(roles):
        if any(column.chosen for column in kilowatts) and roles.count("rated_kw") > 1:
            found.ask_which("a motor's rating", "rated_kw", found.having("rated_kw"))
        else:
            found.ask_which("the power", "kw", kilowatts)
        for column in kilowatts:
            column.role = None


def _settle(found: Columns, role: str) -> None:
    among = found.having(role)
    if len(among) < 2:
        return
    pattern = _PREFERRED.get(role, "$^")
    group = words(found.condition.header).split()[:2] if found.condition else None
    best = [c for c in among if words(c.header).split()[:2] == group] or among
    best = [column for column in best if re.search(pattern, words(column.header))] or best
    spare = role in ("kva", "amps", "volts", "kvar") and found.having(*KILOWATTS, "hp")
    spare = spare or (role == "load_factor" and found.having("electrical_kw", "absorbed_kw"))
    alike = all(column.cells == best[0].cells for column in best)
    keep = best[0] if alike or len(best) == 1 or role in ("name", "tag") else None
    if keep is None and not spare:
        found.ask_which(f"the {role.replace('_', ' ')}", role, best)
    for column in among:
        if column is not keep:
            column.role = "type" if role in ("name", "starter") else None


def _require_name(found: Columns) -> None:
    if found.having("name"):
        return
    texts = [
        column
        for column in found.every
        if column.role in (None, "type")
        and 2 * sum(map(is_number, column.cells)) < len(column.cells)
    ]
    if texts and not found.having("tag"):
        texts[0].role = "name"
        found.assumptions.append(f"The names are taken from the column {texts[0].header}.")
    elif not found.having("tag"):
        headers = some([column.header for column in found.every])
        how = f"Head one name, or give --column name=HEADER with one of: {headers}."
        choices = _any_of(found.every, "name", "the names")
        raise UnsettledError(Question.of(f"{found.source} has no column of names.", choices, how))
