"""Whether a row is a motor, which starter it has, and its surge."""

import re
from dataclasses import replace

from gentwin.advice.load_lists import vocabulary
from gentwin.advice.load_lists.cells import plain, words
from gentwin.advice.load_lists.headers import POWERS, STARTING
from gentwin.advice.load_lists.load_list import Question
from gentwin.advice.load_lists.row import OpenQuestionError, Row
from gentwin.advice.load_lists.running import Running, rated_kva
from gentwin.advice.sequencing.motors import CODE_LETTERS, STARTERS, Surge, starting

_LONGEST_START_S = 600
_LEAST_LOCKED_ROTOR = 4.0  # a lower ratio beside a reducing starter is what that starter draws


def listed_starter(row: Row) -> str | None:
    """One of STARTERS, "none" where the list says so, or None where it does not say."""
    for column, cell in row.filled("starter"):
        if found := vocabulary.starter_in(cell, codes=True):
            return found
        if plain(cell) == "none":
            return "none"
        if not (vocabulary.says_no_starter(cell) or vocabulary.names_static(cell)):
            choice = column.taken_as("type", "unknown starters are direct on line")
            text = (
                f"The starter {cell[:60]!r} is not known. Write one of {', '.join(STARTERS)} or "
                "none."
            )
            how = f"To take it as direct on line, give {choice}."
            raise OpenQuestionError(Question.of(text, [choice], how))
    named = []
    for column, cell in row.filled("type"):
        if vocabulary.mentions_surge(cell) and not any(map(row.text, STARTING)):
            choice = column.taken_as("note", "pass over this column")
            text = (
                f"{column.header} says {cell[:60]!r}. Give that figure in a column such as Ia/In."
            )
            how = f"To pass over the column, give {choice}."
            raise OpenQuestionError(Question.of(text, [choice], how))
        codes = bool(re.search("start|control|method|drive|^type$", words(column.header)))
        found = vocabulary.starter_in(column.meaning(cell), codes=codes)
        is_unknown = column.chosen and not vocabulary.says_no_starter(cell)
        if not found and (is_unknown or vocabulary.mentions_starter(cell)):
            row.assumed.append(f"{cell[:60]!r} is taken as a start direct on line")
            found = "direct"
        named.append(found)
    bracketed = re.findall(r"\(([^()]*)\)", row.name)
    named = [*filter(None, named)] or [vocabulary.starter_in(t, codes=False) for t in bracketed]
    return next((starter for starter in vocabulary.HARSHEST_FIRST if starter in named), None)


def is_plainly_motor(row: Row, powers: dict[str, float], by_name: bool) -> bool:
    """For a row with no starter. `by_name` also takes a pump or a fan for one."""
    kinds = [column.meaning(cell) for column, cell in row.filled("type")]
    if any(vocabulary.says_motor(cell) or plain(cell) == "m" for cell in (row.name, *kinds)):
        return True
    if any(map(row.text, ("code_letter", "speed", "start_amps", "start_kva"))):
        return True
    if (row.measured("locked_rotor") or (0, ""))[0] > 1:
        return True
    if any(vocabulary.names_machine(cell) for cell in (row.name * by_name, *kinds)):
        return True
    said = (row.text("starter"), *kinds)
    if vocabulary.names_static(row.name) or any(map(vocabulary.says_no_starter, said)):
        return False
    headers = (column.header for role in POWERS for column, _ in row.filled(role))
    has_losses = 0 < (row.share("efficiency") or 1) < 0.98 and (row.share("pf") or 0) < 0.95
    return "hp" in powers or has_losses or any("motor" in words(header) for header in headers)


def surge_of(
    row: Row, starter: str | None, powers: dict[str, float], running: Running
) -> Surge | None:
    multiple = row.value("start_multiple", 0.1, 1000)
    pf = row.power_factor("start_pf")
    seconds = row.value("start_s", 0, _LONGEST_START_S, "seconds") or None
    if starter is None and multiple is None:
        if pf or seconds:
            raise row.error("a surge needs a starter or a start_multiple.")
        return None
    ratio = _locked_rotor(row, powers, running)
    if ratio and multiple is None and ratio < _LEAST_LOCKED_ROTOR:
        if ratio <= 1 and starter not in ("drive", "ups"):
            raise row.error(
                f"its starting current is read as {ratio:.2g} times the rated one, and a motor "
                "draws more. Correct it, or pass over its column with --column note=HEADER."
            )
        multiple = ratio
        row.assumed.append("its starting current is taken as what the starter draws")
    letter = row.text("code_letter").upper() or None
    if letter and letter not in CODE_LETTERS:
        raise row.error(f"{letter[:20]!r} is no NEMA code letter. Give {''.join(CODE_LETTERS)}.")
    tap = row.share("tap")
    surge, assumed = starting(
        starter or "direct",
        running.full_kva,
        running.shaft_kw,
        multiple=multiple,
        locked_rotor=ratio,
        code_letter=letter,
        pf=pf,
        seconds=seconds,
        tap=tap and row.checked("tap", tap, 0.3, 1),
    )
    above = running.full_kva / (running.kw / abs(running.pf))
    is_light = above > 1 + 1e-9
    if assumed:
        text = ", ".join(assumed)
        row.assumed.append(
            f"assumed to start at {text.replace('running', 'rated') if is_light else text}"
        )
    return replace(surge, multiple=surge.multiple * above) if is_light else surge


def _locked_rotor(row: Row, powers: dict[str, float], running: Running) -> float | None:
    """Ia/In. Where the row gives it in several ways, the largest."""
    ratios = [row.value("locked_rotor", 0, 30)]
    if kva := row.value("start_kva", 0, 1e9, "kva"):
        ratios.append(kva / running.full_kva)
    if amps := row.value("start_amps", 0, 1e9, "amps"):
        by_current = "amps" in powers and not row.text("volts")
        ratios.append(
            amps / powers["amps"] if by_current else rated_kva(row, amps) / running.full_kva
        )
    return max(filter(None, ratios), default=None)
