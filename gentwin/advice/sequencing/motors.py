"""What a motor or a UPS draws as it starts. Typical figures: no substitute for a data sheet."""

import math
from dataclasses import dataclass

import numpy as np

from gentwin.common.errors import InputError

KW_PER_HP = 0.7457
USUAL_LOCKED_ROTOR = 6.0  # Ia/In
USUAL_TAP = 0.65
STAR_SHARE = 1 / 3  # of the current in delta
CHANGEOVER_S = 0.2
# Locked-rotor kVA per horsepower, at the top of each letter's range in NEMA MG 1. V has no top.
CODE_LETTERS = dict(
    zip(
        "ABCDEFGHJKLMNPRSTUV",
        (3.15, 3.55, 4, 4.5, 5, 5.6, 6.3, 7.1, 8, 9, 10, 11.2, 12.5, 14, 16, 18, 20, 22.4, 25),
        strict=True,
    )
)
_SOFT_SHARE = 0.5  # a soft starter's current limit, of the locked-rotor current
_RECTIFIER_PF = 0.95

# Four-pole cage motors at full load.
_SHAFT_KW = (0.75, 7.5, 37, 75, 200, 1000)
_EFFICIENCY = (0.78, 0.88, 0.925, 0.94, 0.95, 0.96)
_RUNNING_PF = (0.74, 0.83, 0.86, 0.87, 0.88, 0.89)
_LOCKED_ROTOR_PF = (0.72, 0.5, 0.35, 0.28, 0.2, 0.15)


@dataclass(frozen=True)
class Surge:
    multiple: float  # of the running kVA
    pf: float
    seconds: float


@dataclass(frozen=True)
class Starter:
    words: str
    seconds: float
    impedance: float  # the share of its surge that is; the rest is constant power


STARTERS = {
    "direct": Starter("a direct-on-line starter", 2.0, 1.0),
    "star-delta": Starter("a star-delta starter", 5.0, 1.0),
    "autotransformer": Starter("an autotransformer starter", 5.0, 1.0),
    # It holds the current, which lies half way between the two.
    "soft": Starter("a soft starter", 5.0, 0.5),
    "drive": Starter("a variable-speed drive", 5.0, 0.0),
    "ups": Starter("a UPS", 10.0, 0.0),
}


def usual_efficiency(shaft_kw: float) -> float:
    return _by_size(shaft_kw, _EFFICIENCY)


def usual_power_factor(shaft_kw: float) -> float:
    return _by_size(shaft_kw, _RUNNING_PF)


def starting(
    starter: str,
    running_kva: float,
    shaft_kw: float,
    *,
    multiple: float | None = None,
    locked_rotor: float | None = None,
    code_letter: str | None = None,
    pf: float | None = None,
    seconds: float | None = None,
    tap: float | None = None,
) -> tuple[Surge, list[str]]:
    """The surge, and phrases for what was assumed, each to follow "assumed to start at".

    `multiple` is the surge as drawn. `locked_rotor` and `code_letter` are the motor's own, direct
    on line, which the starter then reduces. `tap` is a share of the voltage.
    """
    assumed = []
    rectifies = starter in ("drive", "ups")
    if multiple is None and rectifies:
        multiple = 1.0
        assumed.append("no more than its running kVA")
    elif multiple is None:
        direct, basis = locked_rotor, ""
        if direct is None and code_letter is not None:
            kva_per_hp = _kva_per_hp(code_letter)
            direct = kva_per_hp * shaft_kw / KW_PER_HP / running_kva
            basis = f"{kva_per_hp:g} kVA per hp for its code letter"
        share, how = _direct_share(starter, tap)
        multiple = round(share * (direct or USUAL_LOCKED_ROTOR), 3)
        if why := ", ".join(filter(None, (basis, how))):
            assumed.append(f"{multiple:.3g} times its running kVA ({why})")
        elif direct is None:
            assumed.append(f"{multiple:.3g} times its running kVA")
    if pf is None:
        pf = _RECTIFIER_PF if rectifies else _by_size(shaft_kw, _LOCKED_ROTOR_PF)
        assumed.append(f"a power factor of {pf:g}")
    if seconds is None:
        seconds = STARTERS[starter].seconds
        assumed.append(f"a walk-in of {seconds:g} s" if starter == "ups" else f"{seconds:g} s")
    if starter == "star-delta":
        assumed.append(
            f"an open changeover that draws {multiple / STAR_SHARE:.3g} times its running kVA "
            f"for {CHANGEOVER_S:g} s"
        )
    return Surge(multiple, pf, seconds), assumed


def with_starter(surge: Surge, old: str, new: str) -> Surge:
    """The same motor on another starter."""
    if new == "drive":
        return Surge(1.0, _RECTIFIER_PF, STARTERS[new].seconds)
    multiple = round(surge.multiple * _direct_share(new)[0] / _direct_share(old)[0], 2)
    # Less voltage gives less torque, so it never runs up sooner.
    return Surge(multiple, surge.pf, max(surge.seconds, STARTERS[new].seconds))


def resized_pf(pf: float, old_kw: float, new_kw: float) -> float:
    """The starting power factor of a motor like it, of another size. Both are kW as drawn."""
    old, new = (_by_size(kw * usual_efficiency(kw), _LOCKED_ROTOR_PF) for kw in (old_kw, new_kw))
    return min(round(pf + new - old, 2), 1.0) if pf > 0 else pf


def _direct_share(starter: str, tap: float | None = None) -> tuple[float, str]:
    """How much of the locked-rotor current it draws, and on what assumption."""
    if starter == "autotransformer":
        return (tap or USUAL_TAP) ** 2, "" if tap else f"on a tap of {100 * USUAL_TAP:g} %"
    if starter == "soft":
        return _SOFT_SHARE, "limited to half the locked-rotor current"
    return STAR_SHARE if starter == "star-delta" else 1.0, ""


def _kva_per_hp(code_letter: str) -> float:
    if (letter := code_letter.strip().upper()) not in CODE_LETTERS:
        raise InputError(
            f"{code_letter[:20]!r} is not a NEMA code letter. Give one of {''.join(CODE_LETTERS)}."
        )
    return CODE_LETTERS[letter]


def _by_size(shaft_kw: float, values: tuple[float, ...]) -> float:
    return round(float(np.interp(math.log(shaft_kw), np.log(_SHAFT_KW), values)), 2)
