"""What a channel's name and unit say that it holds."""

import re
from dataclasses import dataclass

from gentwin.measurements.logs.units import (
    is_unit,
    quantity_of,
    standard_spelling,
    tidy_units,
    unit_in_brackets,
    usual_spelling,
)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The first that fits wins: reactive power is not power, nor is a load current.
_QUANTITY_WORDS = {
    "reactive power": _words(
        "q reactive qt qsum qtotal qe qg qgen qtot qset qref qcmd qload blindleistung"
    ),
    "current": _words("i current curr irms strom"),
    "voltage": _words(
        "v u voltage volt volts ut vt ug vg ugen vrms urms vavg vgen vll ull vln uln spannung"
    ),
    "frequency": _words("f freq frequency frq fg fgen gfrq gfreq fe frequenz"),
    "speed": _words("speed xspeed rpm drehzahl"),
    "power": _words(
        "p power pwr load pt psum ptotal pe pg pgen ptot pset pref pcmd pload wirkleistung leistung"
    ),
}
_SET_POINT_WORDS = _words(
    "set setpoint sp ref reference cmd command commanded demand target soll sollwert "
    "pset pref pcmd qset qref qcmd"
)
# These make it another quantity, or one that is not at the generator's terminals.
_FOREIGN_WORDS = _words(
    "angle ang apparent factor pf energy thd harmonic unbalance imbalance sag swell flicker "
    "min max peak limit nominal rated error deviation dev delta rate rocof dt diff bias "
    "field exciter excitation battery batt dc aux input control supply charger mains grid utility "
    "neutral ground earth ng npe vng vn un vne "
    "residual zero negative fault fan pump turbo wind oil fuel coolant mech mechanical "
    "sample sampling status alarm temp temperature pressure starter "
    "change slope gradient accel acceleration err derivative exc efd"
)
# These do so unless a unit such as kW says otherwise, as in Ctrl Load (kW).
_CONTROLLER_WORDS = _words(
    "ctl ctrl pid proportional integral term gain throttle actuator pwm duty"
)
_PLAIN_WORDS = _words(
    "gen generator genset engine total tot sum avg average mean output out terminal real active "
    "rms mag phase ph line to n ll ln l measured meas actual electrical point bank alternator"
)
_ELECTRICAL_WORDS = _words("active real electrical electric gen generator output")
_NAMED_BY_UNIT = ("power", "reactive power", "frequency")
_TIME_WORDS = _words(
    "time t tnow tout timestamp datetime datenum stamp zeit tiempo temps tempo время 时间 "
    "elapsed epoch"
)
_TIME_QUALIFIERS = _words(
    "date utc local unix rel relative abs absolute since start iso in test string"
)
_SHARE_UNITS = {
    **dict.fromkeys(("percent", "percentage", "pct", "perc", "prozent", "%"), "%"),
    **dict.fromkeys(("rel", "relative", "norm", "normalised", "normalized", "pu"), "pu"),
}
_PHASE = r"l?([abc123])(?:l?([abc123]))?"
_COMPACT = re.compile(rf"(v|u|i|p|q|voltage|current)(?:ger|gen|g|t|s|rms)?{_PHASE}[nget]?(?:rms)?")
# PowerFactory writes an object, a class letter and a variable, whose 1 is the positive sequence.
_SIMULATOR_VARIABLE = re.compile(r"(?:.* )?[bcemns]:([A-Za-z]+|U1l)1?(?::\w+)?(?= in |$)")
_SIMULATOR_NAMES = {"Ul": "Ull", "U1l": "Ull", "fehz": "fe"}
_MACHINE_LABEL = re.compile(r"(g|dg|gen|generator|genset|unit)?\d*")
_PHASE_WORD = re.compile(rf"(?:ph|phase)?{_PHASE}[ng]?")
_LETTER_QUANTITIES = {"v": "voltage", "u": "voltage", "p": "power", "q": "reactive power"}
_STATED_PHASES = {
    **{phases: phases for phases in ("a", "b", "c", "ab", "bc", "ca")},
    **dict(zip(("l1", "l2", "l3", "r", "s", "t", "an", "bn", "cn"), "abc" * 3, strict=True)),
}
_LINE_TO_LINE = re.compile(r"\b([vu]?l ?l|line (to )?line|ph(ase)? (to )?ph(ase)?)\b")
_TO_NEUTRAL = re.compile(r"\b([vu]?ln|l n|(line|ph|phase) (to )?n)\b")


@dataclass(frozen=True)
class Meaning:
    quantity: (
        str | None
    )  # as in `gentwin.measurements.logs.units`; None if the name is not understood
    unit: str
    phases: str = ""  # "a" for one phase, "ab" for the voltage between two
    line_to_line: bool | None = None
    set_point: bool = False
    rms: bool = False
    numbered: bool = False  # the phase is a bare digit, which may count machines instead
    at_bus: bool = False

    @property
    def role(self) -> str | None:
        if self.quantity is None:
            return None
        words = [
            "line" if self.line_to_line else "",
            "active power" if self.quantity == "power" else self.quantity,
            self.phases,
            "set point" if self.set_point else "",
        ]
        return " ".join(filter(None, words))


def meaning_of(
    name: str, stated_unit: str = "", stated_phase: str = "", *, trust_unit: bool = False
) -> Meaning:
    """Some formats state a unit and a phase apart from the name.

    With `trust_unit`, the unit tells the quantity even beside words that are not known.
    """
    words, unit = _split(name, stated_unit.strip())
    unit, by_unit = standard_spelling(unit), quantity_of(unit)
    timely = _TIME_WORDS.intersection(words) or (not words and by_unit == "time")
    if timely and set(words) <= _TIME_WORDS | _TIME_QUALIFIERS:
        return Meaning("time" if by_unit == "time" or not unit or ":" in unit else None, unit)
    text = re.sub(r"\b(line|phase|to) neutral\b", r"\1 n", " ".join(words))
    text = re.sub(r"\bterminal i\b", "terminal", text)  # A branch's end, and no current.
    text = re.sub(r"\b([vui])abc\b(.*) ([123])$", r"\1l\3\2", text)  # A column of a matrix.
    if trust_unit:
        text = re.sub(r"\b(line|phase) (to )?ground\b", r"\1 n", text)
    words = text.split()
    quantity, phases, numbered = _quantity_and_phases(words)
    stated_phase = stated_phase.strip().casefold()
    if not phases and by_unit in ("voltage", "current") and stated_phase in _STATED_PHASES:
        quantity, phases = by_unit, _STATED_PHASES[stated_phase]
    if quantity is None and (trust_unit or all(map(_is_plain, words))):
        quantity = None if by_unit in ("time", "per unit") else by_unit
    if (quantity, by_unit) in (("power", "reactive power"), ("speed", "frequency")):
        quantity = by_unit if quantity == "power" else None
    fits_unit = not unit or unit == "%" or by_unit in (quantity, "per unit")
    of_controller = by_unit != quantity and _CONTROLLER_WORDS.intersection(words)
    if quantity is None or not fits_unit or of_controller or _is_foreign(words, quantity):
        return Meaning(None, unit)
    if quantity.endswith("power") and phases == "ac" and {"sum", "summe", "total"} & set(words):
        phases = ""  # L1-L3
    line_to_line = None
    if quantity == "voltage":
        if len(phases) == 2 or _LINE_TO_LINE.search(text):
            line_to_line = True
        elif phases or _TO_NEUTRAL.search(text):
            line_to_line = False
    return Meaning(
        quantity,
        unit,
        "" if quantity in ("frequency", "speed") else phases,
        line_to_line,
        set_point=bool(_SET_POINT_WORDS.intersection(words)),
        rms=bool(re.search(r"rms|\bmag", f"{text} {unit.casefold()}")),
        numbered=numbered,
        at_bus=bool({"bus", "busbar"} & set(words)),
    )


def _split(name: str, unit: str) -> tuple[list[str], str]:
    """The words of a name without its numbering and its unit, and that unit."""
    name = tidy_units(name)
    if variable := _SIMULATOR_VARIABLE.match(name):
        name = _SIMULATOR_NAMES.get(variable[1], variable[1]) + name[variable.end() :]
    if bracketed := unit_in_brackets(name):
        spelt = re.escape(bracketed)
        name = re.sub(rf"[(\[]\s*{spelt}\s*[)\]]|\sin\s+{spelt}\s*$", " ", name)
    name = re.sub(r"^\s*\d+\s*[-.:_]\s*", "", name)
    name = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", name)
    name = re.sub(r"(?<=[A-Za-z])(?=(Rel|Pct|Pu|PU)(?![A-Za-z]))", " ", name)
    name = re.sub(r"(?i)(?<![a-z])([pquvf])pu(?![a-z])", r"\1 pu", name)
    words = re.findall(r"[^\W_]+|%", re.sub(r"(?i)per[ _]cent", "percent", name))
    shares = [word for word in words if word.casefold() in _SHARE_UNITS]
    stated = unit or bracketed or any(is_unit(word) for word in words[1:] if word not in shares)
    if shares and not stated and not _TIME_WORDS.intersection(map(str.casefold, words)):
        unit = _SHARE_UNITS[shares[-1].casefold()]
        return [word.casefold() for word in words if word not in shares], unit
    last = words[-1] if words else ""
    # VA and Vac are usually phases, and so is the A of Voltage A.
    is_phase = last.casefold() in ("va", "vac") or (
        last.casefold() == "a" and not _quantity_and_phases([w.casefold() for w in words[:-1]])[1]
    )
    if is_unit(last) and not is_phase and not bracketed:
        if len(words) == 1 and last.casefold() == "v":
            return ["v"], unit
        if not unit or quantity_of(unit) == quantity_of(last):
            words, unit = words[:-1], unit or usual_spelling(last)
    unit = unit or bracketed
    # A unit may also lead, as in kW tot, or name the quantity, as in Total Watts (kW).
    for word in [word for word in words if len(word) > 1 and quantity_of(word) in _NAMED_BY_UNIT]:
        if not unit or quantity_of(unit) == quantity_of(word):
            words.remove(word)
            unit = unit or usual_spelling(word)
    return [word.casefold() for word in words], unit


def _is_foreign(words: list[str], quantity: str) -> bool:
    at_the_shaft = {"turbine", "shaft"} & set(words) and not _ELECTRICAL_WORDS & set(words)
    to_ground = re.search(r"\bn (to )?(g|e|pe)\b", " ".join(words))
    return bool(_FOREIGN_WORDS & set(words) or to_ground or (quantity == "power" and at_the_shaft))


def _is_plain(word: str) -> bool:
    """Whether a unit beside this word is enough to tell the quantity, as in Gen 1 kW."""
    labels = _PHASE_WORD.fullmatch(word) or _MACHINE_LABEL.fullmatch(word)
    return bool(labels) or word in _PLAIN_WORDS or word in _SET_POINT_WORDS


def _quantity_and_phases(words: list[str]) -> tuple[str | None, str, bool]:
    for word in words:
        if (match := _COMPACT.fullmatch(word)) and match[2] != match[3]:
            quantity = _LETTER_QUANTITIES.get(word[0], "current")
            numbered = match[2].isdigit() and "l" not in word[len(match[1]) :]
            return quantity, _letters(match[2] + (match[3] or "")), numbered
    found = next((name for name, known in _QUANTITY_WORDS.items() if known & set(words)), None)
    # A digit counts phases in Voltage 1, and machines in Gen 1 Voltage.
    before_digit = _QUANTITY_WORDS.get(found or "", frozenset()) | {"phase", "ph", "l"}
    phases, numbered = "", False
    for previous, word in zip(["", *words], words, strict=False):
        match = _PHASE_WORD.fullmatch(word)
        if match and word != "ac" and (not word[0].isdigit() or previous in before_digit):
            phases += _letters(match[1] + (match[2] or ""))
            numbered = word.isdigit() and previous not in ("phase", "ph", "l")
    return found, phases if len(set(phases)) == len(phases) <= 2 else "", numbered


def _letters(phases: str) -> str:
    return phases.translate(str.maketrans("123", "abc"))
