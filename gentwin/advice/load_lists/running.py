"""What a row's load draws once it runs, and the rating that sizes its surge."""

import math
from dataclasses import dataclass

from gentwin.advice.load_lists.cells import UNITS, has_two_readings, plain, quantity
from gentwin.advice.load_lists.headers import BY_DUTY, POWERS
from gentwin.advice.load_lists.row import Row
from gentwin.advice.load_lists.vocabulary import is_resistive
from gentwin.advice.sequencing.motors import usual_efficiency, usual_power_factor

_USUAL_PF = 0.8
_LEAST_VOLTS = 24
_OVERLOAD = 1.3  # a figure this far above one load's rating is that of all the row's loads


@dataclass(frozen=True)
class Running:
    kw: float  # electrical
    pf: float
    listed_kw: float
    full_kva: float  # at the rating
    shaft_kw: float


def listed_powers(row: Row, count: int) -> dict[str, float]:
    """Of one load, by role, in kW, kVA or amperes. A cell's own unit overrules its column's."""
    found: dict[str, float] = {}
    for role in POWERS:
        if not (cells := row.filled(role)):
            continue
        (column, cell), usual = cells[0], role if role in ("hp", "kva", "amps") else "kw"
        value, unit = row.measured(role) or (0.0, "")
        own_unit = (quantity(cell, row.decimal_mark) or (0, ""))[1]
        if not own_unit and role != "amps" and plain(row.text("unit")) in UNITS:
            unit = plain(row.text("unit"))
        kind, size = UNITS.get(unit or usual, ("", 1.0))
        if kind not in ("kw", "hp", "kva", "amps"):
            if own_unit:
                raise row.error(f"{column.header} is {cell[:60]!r}. Give it in kW, hp or kVA.")
            kind, size = UNITS[usual]
        # Nobody lists watts to three decimals, and 3/4 kW is a motor of two speeds.
        grouped = size < 0.01 and row.decimal_mark is None and has_two_readings(cell)
        if grouped or ("/" in cell and kind != "hp"):
            raise row.error(
                f"{column.header} is {cell[:60]!r}, which can be read in two ways. Give one plain "
                "number, such as 1500 or 1.5."
            )
        if value := row.checked(role, value, 0, 1e9) * size:
            kept = kind in ("kw", "hp") and role in ("absorbed_kw", "electrical_kw", *BY_DUTY)
            as_role = role if kept or kind == usual else kind
            found.setdefault(as_role, value / (count if column.is_total else 1))
    return found


def rated_kva(row: Row, amps: float) -> float:
    if (volts := row.value("volts", 0, 1e6, "volts")) is None or not volts:
        raise row.error("a current needs its voltage. Add a column Volts, or give kW.")
    if volts < _LEAST_VOLTS:
        raise row.error(f"its voltage is {volts:g} V. If that is kV, head the column Voltage (kV).")
    if not row.text("phases"):
        row.assumed.append("assumed to have three phases, with the voltage between lines")
    return amps * volts / 1000 * (1 if row.text("phases").startswith("1") else math.sqrt(3))


def running_of(row: Row, powers: dict[str, float], count: int, *, is_motor: bool) -> Running:
    rating = powers.get("rated_kw") or powers.get("kw") or powers.get("hp")
    drawn = powers.get("electrical_kw")
    if not (rating or drawn or "absorbed_kw" in powers):
        drawn = sum(powers.get(role, 0) for role in BY_DUTY[:2]) or powers.get("standby_kw")
    size = rating or powers.get("absorbed_kw") or drawn
    if size is None:
        kva = powers.get("kva") or rated_kva(row, powers["amps"])
        pf = _power_factor(row, {}, _USUAL_PF * kva, is_motor)
        kw = kva * abs(pf)
        return Running(kw * _load_factor(row), pf, kw, kva, kw * usual_efficiency(kw))

    pf = _power_factor(row, powers, size, is_motor)
    is_electrical = row.is_plain and "kw" in powers and not row.text("efficiency")
    is_electrical = is_electrical and "hp" not in powers
    at_shaft = not is_electrical and bool(rating or "absorbed_kw" in powers)
    efficiency = _efficiency(row, size, is_motor) if at_shaft else 1.0
    full_kw = size / efficiency
    if drawn:
        of_all = count * full_kw * (row.share("load_factor", 1.5) or 1)
        is_total = drawn > _OVERLOAD * full_kw or math.isclose(drawn, of_all, rel_tol=0.02)
        if count > 1 and at_shaft and is_total:
            drawn /= count
            row.assumed.append("the power drawn is taken as that of all the row's loads")
        elif count > 1:
            row.assumed.append("the power drawn is taken as that of each load, not of the row")
        # An input that is just the rating over the efficiency has no load factor in it yet.
        at_rating = at_shaft and math.isclose(drawn, full_kw, rel_tol=0.02)
        kw = drawn * (_load_factor(row) if at_rating else 1)
        if rating and not at_rating:
            row.assumed.append("taken to run at the power drawn, and to start by the rated one")
    elif "absorbed_kw" in powers:
        kw = powers["absorbed_kw"] / efficiency
        if rating:
            row.assumed.append("taken to run at the absorbed power, and to start by the rated one")
    else:
        kw = full_kw * _load_factor(row)
    if is_motor and not rating:
        row.assumed.append("no rating is listed, and a motor rated above this load starts harder")
    shaft_kw = size if at_shaft else size * usual_efficiency(size)
    return Running(kw, pf, size, max(kw, full_kw) / abs(pf), shaft_kw)


def _efficiency(row: Row, shaft_kw: float, is_motor: bool) -> float:
    if efficiency := row.share("efficiency"):
        row.assumed.append("the listed power is taken as output, and divided by the efficiency")
        return row.checked("efficiency", efficiency, 0.1, 1)
    if not is_motor:
        return 1.0
    usual = usual_efficiency(shaft_kw)
    row.assumed.append(f"the listed power is taken as at the shaft, at an efficiency of {usual:g}")
    return usual


def _load_factor(row: Row) -> float:
    factor = row.share("load_factor", 1.5)
    if factor and factor != 1:
        row.assumed.append("taken to run at the listed power times the load factor")
    return factor or 1.0


def _power_factor(row: Row, powers: dict[str, float], size_kw: float, is_motor: bool) -> float:
    if (pf := row.power_factor("pf")) is not None:
        return pf
    kw = powers.get("electrical_kw") or powers.get("kw")
    if kw and (kvar := row.value("kvar", -1e9, 1e9, "kvar")) is not None:
        return math.copysign(kw / math.hypot(kw, kvar), kvar)
    if kw and kw <= powers.get("kva", 0):
        return kw / powers["kva"]
    pf = usual_power_factor(size_kw) if is_motor else 1.0 if is_resistive(row.name) else _USUAL_PF
    row.assumed.append(f"assumed to run at a power factor of {pf:g}")
    return pf
