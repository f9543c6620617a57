"""One row's cells by their roles, as checked numbers."""

from dataclasses import dataclass, field

from gentwin.advice.load_lists.cells import UNITS, is_blank, plain, quantity
from gentwin.advice.load_lists.columns import Column, Columns
from gentwin.common.errors import InputError

_TIMES = ("x", "in", "xin", "xflc", "xfla", "pu", "times")


class OpenQuestionError(Exception):
    """A row can be read in two ways. Its one argument is the `Question`."""


@dataclass
class Row:
    number: int
    cells: list[str]
    columns: Columns
    by_role: dict[str | None, list[Column]]
    decimal_mark: str | None
    is_plain: bool  # whether the list has gentwin's own headers, whose kw is electrical
    assumed: list[str] = field(default_factory=list)  # each follows the load's name

    def filled(self, role: str | None) -> list[tuple[Column, str]]:
        pairs = ((column, self.cells[column.at]) for column in self.by_role.get(role, ()))
        return [(column, cell) for column, cell in pairs if not is_blank(cell)]

    def text(self, role: str) -> str:
        return next((cell for _, cell in self.filled(role)), "")

    @property
    def name(self) -> str:
        return " ".join(dict.fromkeys(filter(None, (self.text("tag"), self.text("name")))))

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.columns.source}, row {self.number}: {problem}")

    def measured(self, role: str) -> tuple[float, str] | None:
        """The number, and its unit: the cell's own, or else the header's."""
        for column, cell in self.filled(role):
            if (found := quantity(cell, self.decimal_mark)) is None:
                raise self.error(
                    f"{column.header} is {cell[:60]!r}, which is not a number, or can be read as "
                    "two. Give a plain one, such as 1500 or 1.5."
                )
            return found[0], found[1] or column.unit or ""
        return None

    def value(self, role: str, low: float, high: float, kind: str = "ratio") -> float | None:
        if (found := self.measured(role)) is None:
            return None
        value, unit = found
        of_kind, size = UNITS.get(unit, ("", 1.0))
        own_unit = (quantity(self.text(role), self.decimal_mark) or (0, ""))[1]
        if own_unit and of_kind != kind and own_unit not in _TIMES:
            raise self.error(f"{self.by_role[role][0].header} is in {unit}. Give a plain number.")
        # A spreadsheet stores 90 % as 0.9, whatever its header says.
        scaled = of_kind == kind and (unit != "%" or own_unit or value > 12)
        return self.checked(role, value * size if scaled else value, low, high)

    def share(self, role: str, high: float = 1.0) -> float | None:
        """As a fraction, or in per cent."""
        value = self.value(role, 0, 100 * high)
        return value / 100 if value is not None and value > max(high, 2) else value

    def power_factor(self, role: str) -> float | None:
        if (found := self.measured(role)) is None:
            return None
        value, unit = found
        if 10 <= abs(value) <= 100 and (unit == "%" or not self.is_plain):
            value /= 100
        if not 0.01 <= abs(value) <= 1:
            meant = f" Did you mean {value / 100:g}?" if 10 <= value <= 100 else ""
            raise self.error(
                f"{role} is {value:g}. Give a power factor above 0 and up to 1; negative if it is "
                f"leading.{meant}"
            )
        return -abs(value) if plain(unit).startswith(("lead", "cap")) else value

    def checked(self, role: str, value: float, low: float, high: float) -> float:
        if not low <= value <= high:
            raise self.error(
                f"{self.by_role[role][0].header} is {value:g}. Give from {low:g} to {high:g}."
            )
        return value
