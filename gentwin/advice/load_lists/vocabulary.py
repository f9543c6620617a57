"""What the words in a row say: its starter, whether it is a motor, and its duty."""

import re

from gentwin.advice.load_lists.cells import plain, words

# The harshest comes first, and stands for a cell that names several, such as a drive and bypass.
_STARTERS = {
    "direct": r"d ?o ?l|r ?dol|direct( on ?line)?|direkt|directo?|across( the)? line|atl|fvn?r"
    r"|full voltage( non)?( ?reversing)?",
    "autotransformer": r"auto ?(transformer|trafo|trans|tr|xfmr)|rvat|korndo?e?rfer",
    "soft": r"soft ?(start(er)?)?|rvss|ssrv|solid state|sanft(anlauf|starter)",
    "star-delta": r"(star|wye|y) ?(delta|d|δ)|stern ?dreieck|etoile triangle|estrella triangulo",
    "drive": r"vfd|vsd|vvvf|asd|afd|afe|inverter|(freq(uency)? )?converter|frequenzumrichter"
    r"|(variable|adjustable) (speed|frequency)( drive)?",
}
HARSHEST_FIRST = (*_STARTERS, "ups")
# These mean other things too, such as stainless steel, and count only in a starter's column.
_CODES = {
    **dict.fromkeys(("ss", "sst", "sft"), "soft"),
    **dict.fromkeys(("sd", "ysd", "sδ"), "star-delta"),
    **dict.fromkeys(("at", "atr"), "autotransformer"),
    **dict.fromkeys(("drive", "fc", "inv"), "drive"),
    "ups": "ups",
}
_NAMED = {starter: re.compile(rf"\b({pattern})\b") for starter, pattern in _STARTERS.items()}
_FILLER = re.compile(r"\b(motor|start(er|ing)?|driven|fed|via|by|with|controlled|reversing)\b")
_NO_STARTER = re.compile(
    r"none|no|feeder|fdr|f|static|resistive|heater|heating|lighting|supply|mcc?b|cb|breaker"
    r"|switch(fuse)?|fused?(switch)?|(power|static|nonmotor)(feeder|load)?"
)
_MOTOR = re.compile(r"(?<!non )\b(motors?|mtr|moteur|induction|squirrel)\b")
_MACHINE = re.compile(
    r"(pump(?:set)?|pumpe|compressor|kompressor|blower|lufter|ventilator|motor)(s)?\b"
    r"|\b(fan|pp|p p|winch|windlass|capstan|thruster|crane|hoist|davit|conveyor|crusher|mill"
    r"|mixer|agitator|purifier|separator|centrifuge|chiller|lift|elevator|escalator|ahu|hpu|lathe"
    r"|grinder|steering gear|turning gear|air condition(?:er|ing)|pompe|bomba)(e?s)?\b"
    r"(?! (room|house|space|hall))"
)
_STATIC = re.compile(
    r"\b(light(s|ing)?|lamps?|heaters?|heating|sockets?|chargers?|controls?|instruments?|alarms?)\b"
)
_SUPPLY = re.compile(
    r"\b(galley|laundry|oven|ups|transformer|rectifier|battery|navigation|radio|electronics"
    r"|panel|board|distribution|db|accommodation|hotel)\b"
)
_PHRASE_END = re.compile(r"(?i)[,;:(&+]| [-\u2013] | and ")
_SEVERAL = re.compile(
    r"(?i)(^|\()([2-9]|\d\d) ?[x\u00d7](?![\w.]| \d)|(?<!\w)[x\u00d7] ?([2-9]|\d\d)\)?$"
    r"|\b([2-9]|\d\d) ?(off|nos|pcs|sets|units)\b"
)
_TICKS = ("y", "yes", "x", "1", "1.0", "true", "ja", *"✓✔☑√●•*")
_STANDBY = re.compile(r"s|sb|stb|stby|stdby|standby|spare|reserve|backup|off|future")
_DUTY = re.compile(r"[cid]|s\d0?|cont(inuous)?|int(ermittent)?|duty|run(ning)?|working|[ci]l")
_TOTAL = re.compile(r"\b((sub ?)?totals?|totale|sum|(zwischen)?summe|gesamt)\b")
_SUM_WORDS = re.compile(
    r"\b(grand|of|all|connected|installed|running|continuous|intermittent|standby|loads?|power"
    r"|kw|kva)\b"
)
_SUMMARY = re.compile(
    r"(diversity|demand|load|coincidence) factor|(max(imum)?|peak) (demand|load)$"
    r"|generators? (capacity|rating|load(ing)?)$"
)


def starter_in(cell: str, *, codes: bool) -> str | None:
    """Prose such as "VFD to be fitted later" shows a motor, and does not soften its start."""
    text = words(re.sub("[∆△▲]", "δ", cell))
    bare = " ".join(_FILLER.sub("", text).split())
    if codes and (code := _CODES.get(bare.replace(" ", ""))):
        return code
    named = [starter for starter, pattern in _NAMED.items() if pattern.search(bare)]
    if not named:
        return None
    rest = re.sub(r"\b(\d+|pulse|tap|bypass|open|closed|transition)\b|%", "", bare)
    for starter in named:
        rest = _NAMED[starter].sub("", rest)
    if not rest.strip():
        return "direct" if "bypass" in bare and named[0] == "drive" else named[0]
    return None


def mentions_starter(cell: str) -> bool:
    return bool(re.search(r"\b(dol|vfd|vsd|fvnr|star delta|soft ?start(er)?)\b", words(cell)))


def says_no_starter(cell: str) -> bool:
    return bool(_NO_STARTER.fullmatch(plain(cell)))


def says_motor(cell: str) -> bool:
    return names_machine(cell, _MOTOR)


def names_machine(name: str, machine: re.Pattern[str] = _MACHINE) -> bool:
    """In any phrase, as in "Bilge and ballast pump" or "Compressor, instrument air".

    A phrase's last noun decides: a heater's pump is a machine, and a pump's heater is not.
    """
    subject = re.split(r"(?i)(?<=.)\b(?:for|with|incl)\b", name)[0]
    for phrase in map(_without_numbers, _PHRASE_END.split(subject)):
        ends = [found.end() for found in machine.finditer(phrase)]
        if ends and not _STATIC.search(phrase, ends[-1]):
            return True
    return False


def may_have_surge(name: str) -> bool:
    return bool(_MACHINE.search(_without_numbers(name))) or not names_static(name)


def names_several(name: str) -> bool:
    return bool(_SEVERAL.search(name))


def is_ticked(cell: str) -> bool:
    return cell.casefold() in _TICKS


def _without_numbers(text: str) -> str:
    return words(re.sub(r"\d+", " ", text))


def names_one_machine(name: str) -> bool:
    """A heading names them in the plural, or names their board."""
    last = words(name).rpartition(" no ")[0] or words(name).rstrip("0123456789 ")
    return any(m.end() == len(last) and not m[0].endswith("s") for m in _MACHINE.finditer(last))


def is_standby(cell: str) -> bool:
    """S is standby, but S1 to S10 are the duty types of IEC 60034-1."""
    return bool(_STANDBY.fullmatch(plain(cell)))


def is_duty(cell: str) -> bool:
    return is_standby(cell) or bool(_DUTY.fullmatch(plain(cell)))


def is_summary(name: str) -> bool:
    text = words(name)
    only_total = mentions_total(name) and not _SUM_WORDS.sub("", _TOTAL.sub("", text)).strip()
    return only_total or bool(_SUMMARY.match(text))


def mentions_total(cell: str) -> bool:
    return bool(_TOTAL.search(words(cell)))


def mentions_surge(cell: str) -> bool:
    text = words(cell)
    named = re.search(
        r"in ?rush|surge|locked rotor|start(ing)? (current|kva)|\blra|\bia in\b", text
    )
    return bool(named and re.search(r"\d", text))


def names_static(name: str) -> bool:
    return bool(_STATIC.search(words(name)) or _SUPPLY.search(words(name)))


def is_resistive(name: str) -> bool:
    return bool(re.search(r"\b(heaters?|heating|oven|resistor|calorifier)\b", words(name)))
