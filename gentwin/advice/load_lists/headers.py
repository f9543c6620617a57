"""What a column's header says that it holds."""

import difflib
import re
from functools import lru_cache

from gentwin.advice.load_lists.cells import UNITS, plain, words

KILOWATTS = ("kw", "rated_kw", "absorbed_kw", "electrical_kw")
BY_DUTY = ("continuous_kw", "intermittent_kw", "standby_kw")
POWERS = (*KILOWATTS, *BY_DUTY, "hp", "kva", "amps")
STARTING = ("start_multiple", "locked_rotor", "start_amps", "start_kva", "code_letter")
ROLES = (
    *("name", "tag", *POWERS, "unit", "kvar", "volts", "phases", "pf", "efficiency"),
    *("load_factor", "count", "duty", "bus", "priority", "starter", "type", *STARTING),
    *("start_pf", "start_s", "tap", "speed", "note"),
)
DOUBTFUL = "doubtful"  # may describe starting
UNITLESS = "power"  # whose unit the header does not give

_OWN = {role.replace("_", ""): role for role in ROLES if role not in ("unit", "note")}
_START = r"start|surge|in ?rush|locked|\blr|\bstall|anlauf|demarr|arranque|run ?up|accel|walk in"
_SPLIT_UNIT = re.compile(r"(?i)(?<![a-z])([km][ ._-]+(w|v[ ._-]*a)|h[ ._-]+p)(?![a-z])")
_PF = r"\bp ?f\b|power ?factor|\bcos|leistungsfaktor"
_RATIO = r"\b(i ?(a|s|d|k|st|lr|start)|lr[ac]) ?(i ?(n|r|e|fl)|fl[ac])\b"
# The first that fits a header gives its role.
_ABOUT_STARTING = (
    (r"\bstarts\b|torque|\bstall|\b(dip|drop|sag)\b", None),
    (_PF, "start_pf"),
    (r"delay|\bauto|restart|\bafter\b|\bat\b", DOUBTFUL),
    (r"\bcode\b|letter", "code_letter"),
    (r"\btap\b", "tap"),
    (r"volt|spannung|freq|speed", DOUBTFUL),
    (r"time|duration|zeit|\b(s|secs?|seconds|ms|min)$", "start_s"),
    (r"\bkva (per )?(hp|kw)\b", DOUBTFUL),
    (r"\b[sl]?r?kva$", "start_kva"),
    (r"ratio|\bx\b|times|multiple\b|factor|%|\bp ?u\b|\b(in|xin|fl[ac])\b", "locked_rotor"),
    (r"\blra\b|\b(a|amps?|amperes?)$", "start_amps"),
    (r"current|\blrc\b|strom", "start_current"),
    (r"order|sequence|priority", "priority"),
    (r"size|panel|location|\btag\b|make", "type"),
    (r"starter|method|type|mode|means|art$|^(start(ing)?|demarrage|arranque|anlauf)$", "starter"),
    (r"", DOUBTFUL),
)
_OTHERS = (
    (r"\b(nema|kva) code|code letter|^(motor )?code$|^kva letter", "code_letter"),
    (r"breaker|\bmc?cb\b|fuse|cable|wire|conduit|\btrip\b|overload|\bm(ca|ocp)\b|short circ", None),
    (r"\bkwh\b|energy|\bloss|\bdrop\b|service factor|heat (gain|dissip)|insulation", None),
    (r"(utili[sz]ation|usage).*\b(h|hrs?|hours?)\b", None),
    (r"^(?!.*\b(k?w|hp|kva)\b)(?=.*\b(qty|quantity|no|number)\b).*\b(stand ?by|spare)\b", None),
    (_PF, "pf"),
    (r"\beff|η|\beta\b|wirkungsgrad|rendement|rendimiento", "efficiency"),
    (r"load(ing)? factor|\bl ?f\b|utili[sz]ation|^(% load(ing)?|load(ing)? %)$", "load_factor"),
    (r"factor|diversity", None),
    (r"\bkvar\b", "kvar"),
    (r"\brpm\b|speed|motor poles", "speed"),
    (r"\b(poles|cores|runs)\b", None),
    (r"\bphases?$|^ph$", "phases"),
    (r"\b(qty|q ty|quantity|count|anzahl|nos|sets|units|pcs)\b", "count"),
    (r"\b(no|number) (of|off|in use|in service|installed|running|working)\b|^number$", "count"),
    (r"volt|spannung|\b(k?v|vac)$", "volts"),
    (r"priority|\bprio\b", "priority"),
    (r"\btap\b", "tap"),
)
_LABELS = (
    (r"\bfl[ac]\b|current|\b(amps?|amperes?)\b|^(in|i n|i) a$", "amps"),
    (r"\bduty\b|\bc i s\b|^(operation|operating mode|mode|status|usage)$", "duty"),
    (r"\bbus|board|\bmcc\b|\bswbd\b|panel|fed from|emergency|essential", "bus"),
    (r"\btype\b|\bkind\b|category|control|\bdrive\b|method|\bv[fs]d\b|\bdol\b", "type"),
    (r"\btag\b|\bid\b|\b(equipment|equip|motor|load|consumer) (no|number|ref)\b|^mark$", "tag"),
    (r"descri|\bname\b|designation|bezeichnung|benennung|verbraucher|particulars", "name"),
    (
        r"^(electrical )?(loads?|consumers?|equipment|service|item|motor|machine(ry)?|device)$",
        "name",
    ),
    (r"\b(power|rating|rated|output|absorbed|capacity|leistung|puissance|potencia)\b", UNITLESS),
    (r"^(units?|uom)$", "unit"),
)
_KILOWATTS = (
    (r"\bstand ?by\b", "standby_kw"),
    (r"\bintermit|\bi l\b", "intermittent_kw"),
    (r"\bcontinuous|\bcont\b|\bc l\b", "continuous_kw"),
    (r"input|consum(ed|ption)|electric|running|operating|\b(kwe|p1)\b", "electrical_kw"),
    (r"absorb|brake|\bb(kw|hp)\b", "absorbed_kw"),
    (
        r"rat(ed|ing)|name ?plate|install|connect|nominal|nenn|motor|output|shaft|\bp[n2]\b",
        "rated_kw",
    ),
)


def unit_of(header: str) -> str | None:
    """A letter alone is a unit only at the end, and not in "kW, bus A"."""
    *others, last = words(header).split() or [""]
    # Under the role's own name, kw, a row of units may well say W.
    if "kw" in others and (last in ("a", "s", "v") or (last == "w" and others != ["kw"])):
        return "kw"
    named = [word for word in others if len(word) > 1 and word != "min"]
    return next((word for word in (last, *reversed(named)) if word in UNITS), None)


def spaced(header: str) -> str:
    """RatedkW and RatedPower as two words, and K.W. as one."""
    header = _SPLIT_UNIT.sub(lambda unit: plain(unit[0]), header)
    header = re.sub(r"(?<=[a-z]{3})(kW|KW|kw|Kw|kVA|HP)\b", r" \1", header)
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header)


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    text = words(spaced(header.replace("\u00d7", " x ")))
    if own := _OWN.get(plain(header)):
        return own
    if plain(header) == "unit":
        return "unit"
    if re.search(_RATIO, text):
        return "locked_rotor"
    if re.search(rf"{_START}|\bskva\b|\bi(st|a|s)\b( a)?$", text):
        return (
            "start_multiple" if "start multiple " in f"{text} " else _first(_ABOUT_STARTING, text)
        )
    kind = UNITS.get(unit_of(spaced(header)) or "", ("", 0))[0]
    for pattern, role in _OTHERS:
        if re.search(pattern, text) and not (role == "count" and kind in ("kw", "hp", "kva")):
            return role
    if kind in ("kw", "hp"):
        role = _first(_KILOWATTS, text)
        return "hp" if kind == "hp" and role in (None, "rated_kw") else role or "kw"
    if kind == "kva":
        return "kva"
    if role := _first(_LABELS, text):
        return role
    near = difflib.get_close_matches(plain(header), ["starter", "startmultiple", "startpf"], 1, 0.8)
    return DOUBTFUL if near else None


def kilowatt_role(header: str) -> str:
    return _first(_KILOWATTS, words(spaced(header))) or "kw"


def _first(patterns: tuple[tuple[str, str | None], ...], text: str) -> str | None:
    return next((role for pattern, role in patterns if re.search(pattern, text)), None)
