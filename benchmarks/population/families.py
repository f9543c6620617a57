"""The ranges from which each family is drawn. They are typical values, not any maker's data.

Regulators are tuned as a fitter would, to a bandwidth on the machine that they are given.
"""

from functools import cache

import numpy as np

from . import commissioning
from .alternator import ALTERNATOR
from .andes_islands import AndesMachine
from .engine import DIESEL, ENGINE, GAS
from .exciter import AC1A, AC8B, EXCITER, ST1A
from .governor import ELECTRONIC, FLYWEIGHTS, GOVERNOR, HYDRAULIC
from .island import Set
from .machine import Machine, Meter
from .parts import part

POWER_FACTOR = 0.8
ATTEMPTS = 50


@cache
def draw(family, number):
    """The same machine every time. A design that fails its commissioning is drawn again."""
    if family not in FAMILIES:
        raise ValueError(f"There is no family {family!r}; they are {', '.join(FAMILIES)}.")
    random = np.random.default_rng([number, *family.encode()])
    if family == "andes":
        nameplate = _nameplate(random, family, number, (200, 3000), (1e-4, 5e-4))
        design = _turbine(random.uniform, gas=number % 2 == 0)
        return AndesMachine(**nameplate, largest_step=0.7, parts=design)
    design, kva, steps = DESIGNS[family]
    wander_hz = (8e-4, 2e-3) if family == "lean_burn" else (1e-4, 5e-4)
    nameplate = _nameplate(random, family, number, kva, wander_hz)
    # Some makers state less than their sets can take.
    steps = steps[0], min(steps[1], round(random.uniform(sum(steps) / 2, 1.2 * steps[1]) * 20) / 20)
    for _ in range(ATTEMPTS):
        parts = design(random.uniform)
        commissioning.trim(parts, random.choice([0.5, 1.0]))
        machine = commissioning.rated(Machine(**nameplate, largest_step=0, parts=parts), *steps)
        if machine and not commissioning.faults(machine):
            return machine
    raise RuntimeError(f"No design for {nameplate['name']} passed its commissioning.")


def _nameplate(random, family, number, kva, wander_hz):
    u = random.uniform
    rated_kva = 5.0 * round(np.exp(u(*np.log(kva))) / 5)
    nominal_hz = float(random.choice([50, 60]))
    volts = {50: [230, 240], 60: [254, 277]}[nominal_hz] + ([398] if rated_kva > 800 else [])
    return {
        "name": f"{family}-{number}",
        "family": family,
        "rated_kva": rated_kva,
        "rated_kw": POWER_FACTOR * rated_kva,
        "nominal_v": float(random.choice(volts)),
        "nominal_hz": nominal_hz,
        "meter": Meter(
            cycles=(float(random.choice([1, 1, 2])), float(random.choice([1, 2, 3]))),
            noise=(u(2e-4, 8e-4), u(1e-4, 3e-4)),
            wander=(u(1e-4, 6e-4), u(*wander_hz)),
        ),
    }


def _alternator(u, td1_s, xd):
    xd, xd1 = u(*xd), u(0.18, 0.3)
    xd2 = xd1 * u(0.55, 0.75)
    return part(
        ALTERNATOR,
        ra=u(0.008, 0.025),
        xl=xd2 * u(0.45, 0.65),
        xd=xd,
        xd1=xd1,
        xd2=xd2,
        xq=xd * u(0.48, 0.62),
        xq2=xd2 * u(1.0, 1.4),
        saturation=u(0.05, 0.2),
        td1_s=td1_s,
        td2_s=u(0.018, 0.045),
        tq2_s=u(0.05, 0.14),
    )


def _exciter(u, **settings):
    common = {
        "set_point": 1,
        "reactive_droop": u(0.02, 0.045) if u() < 0.5 else 0,
        "sensing_s": u(0.01, 0.025),
        "knee": u(0.94, 0.965),
        "volts_per_hertz": u(1, 2),
        "ta_s": u(0.008, 0.02),
        "ceiling": u(9, 14),
        "saturation": u(0.02, 0.1),
        "demagnetising": u(0.15, 0.45),
        "kc": u(0.05, 0.2),
    }
    return part(EXCITER, **common | settings)


def _ac1a(u, td1_s):
    tf_s = u(0.6, 1.2)
    feedback = {"tf_s": tf_s, "kf": tf_s / (u(4, 8) * td1_s)}
    return _exciter(u, kind=AC1A, ka=u(300, 600), te_s=u(0.25, 0.6), floor=-u(0, 6), **feedback)


def _ac8b(u, td1_s, **settings):
    te_s, kp = u(0.08, 0.25), u(4, 9) * td1_s
    gains = {"kp": kp, "ki": kp / u(0.4, 1), "kd": kp * te_s * u(0.5, 1), "td_s": u(0.01, 0.03)}
    return _exciter(u, kind=AC8B, te_s=te_s, **gains, **settings)


def _engine(u, kind, unboosted, turbo_lag_s, **settings):
    """`unboosted` is the torque that the air allows with the turbocharger at rest."""
    friction = u(0.1, 0.16)
    return part(
        ENGINE,
        kind=kind,
        friction=friction,
        unboosted_air=unboosted + friction,
        boost=(u(1.2, 1.35) + friction) / (unboosted + friction) if turbo_lag_s else 1,
        turbine_share=u(0.55, 0.75),
        # The turbine's feedback stretches the rotor's own time by about a third.
        turbo_s=0.75 * turbo_lag_s or 1,
        smoke_limit=u(1.05, 1.3),
        **settings,
    )


def _electronic(u, kp, reset_s, **settings):
    common = {
        "kind": ELECTRONIC,
        "set_point": 1,
        "droop": u(0.025, 0.04) if u() < 0.5 else 0,
        "sensing_s": u(0.01, 0.025),
        "actuator_s": u(0.025, 0.06),
        "stroke_s": u(0.08, 0.2),
        "derivative_s": u(0.02, 0.07),
    }
    return part(GOVERNOR, kp=kp, reset_s=reset_s, **common | settings)


def _medium_speed(u):
    inertia_s, td1_s, drooping = u(0.9, 2), u(2, 4.5), u() < 0.75
    engine = _engine(
        u, DIESEL, u(0.33, 0.55), u(3, 6), manifold_s=u(0.15, 0.4), firing_s=u(0.04, 0.08)
    )
    governor = part(
        GOVERNOR,
        kind=HYDRAULIC,
        set_point=1,
        droop=u(0.025, 0.04) * drooping,
        kp=u(2, 3.5) * 2 * inertia_s / POWER_FACTOR,
        reset_s=u(0.9, 2),
        sensing_s=u(0.015, 0.03),
        actuator_s=u(0.06, 0.14),
        stroke_s=u(0.25, 0.6),
        restore_s=u(20, 60) if drooping and u() < 0.6 else 0,
        pulse_period_s=u(2, 4),
    )
    alternator = _alternator(u, td1_s, (1.6, 2.6))
    return Set(alternator, _ac1a(u, td1_s), engine, governor, inertia_s, POWER_FACTOR)


def _lean_burn(u):
    inertia_s, td1_s = u(0.8, 1.6), u(2, 4)
    mixture = {"mixture_s": u(0.08, 0.2), "mixture_share": u(0.5, 0.9), "firing_s": u(0.025, 0.045)}
    engine = _engine(u, GAS, u(0.2, 0.4), u(2, 4), manifold_s=u(0.1, 0.25), **mixture)
    governor = _electronic(
        u,
        kp=u(1.1, 1.9) * 2 * inertia_s / POWER_FACTOR,
        reset_s=u(1.6, 3),
        derivative_s=u(0.1, 0.25),
        integral_floor=-u(0, 0.1),
    )
    exciter = _ac8b(u, td1_s, knee=u(0.96, 0.975)) if u() < 0.6 else _ac1a(u, td1_s)
    return Set(
        _alternator(u, td1_s, (2.2, 3.2)), exciter, engine, governor, inertia_s, POWER_FACTOR
    )


def _load_acceptance(u):
    inertia_s, td1_s = u(0.5, 1.0), u(1.6, 3.2)
    air_path = {"manifold_s": u(0.05, 0.15), "firing_s": u(0.015, 0.035)}
    engine = _engine(u, DIESEL, u(0.45, 0.7), u(0.8, 2), **air_path)
    governor = _electronic(u, kp=u(4, 8) * 2 * inertia_s / POWER_FACTOR, reset_s=u(0.5, 1.2))
    relief = {"relief_depth": u(0.09, 0.15), "relief_return_s": u(1.5, 5)}
    knee = u(0.96, 0.98) - governor["droop"][0] / 2
    exciter = _ac8b(u, td1_s, knee=knee, volts_per_hertz=u(0.5, 1.2), **relief)
    return Set(
        _alternator(u, td1_s, (2.4, 3.6)), exciter, engine, governor, inertia_s, POWER_FACTOR
    )


def _small_set(u):
    inertia_s, td1_s, deadband = u(0.55, 1.1), u(0.8, 1.8), u(5e-4, 2e-3)
    engine = _engine(u, DIESEL, u(1.25, 1.45), 0, manifold_s=0.05, firing_s=u(0.015, 0.03))
    if u() < 0.5:
        flyweights = {"kind": FLYWEIGHTS, "droop": u(0.035, 0.05), "derivative_s": 0}
        governor = _electronic(u, 0, 0, deadband=deadband, **flyweights)
    else:
        kp = u(3.5, 7) * 2 * inertia_s / POWER_FACTOR
        governor = _electronic(u, kp, u(0.5, 1.2), deadband=deadband, derivative_s=0)
    ka, lead_s = u(120, 300), u(0.3, 0.8)
    lead_lag = {"ka": ka, "lead_s": lead_s, "lag_s": lead_s * ka / (u(7, 14) * td1_s)}
    exciter = _exciter(u, kind=ST1A, ceiling=u(5.5, 8), **lead_lag)
    return Set(
        _alternator(u, td1_s, (2.2, 3.2)), exciter, engine, governor, inertia_s, POWER_FACTOR
    )


def _turbine(u, gas):
    """A round rotor on a gas or a steam turbine, with a simple static exciter. Both droop."""
    xd, xd1, td1_s, trim = u(1.6, 2.2), u(0.2, 0.3), u(3, 5.5), u(0.4, 0.8)
    xd2 = xd1 * u(0.6, 0.75)
    rotor = {"M": u(6, 11), "D": 0.0, "S10": u(0.06, 0.13), "S12": u(0.3, 0.45), "ra": 0.005}
    rotor |= {"xd": xd, "xq": 0.95 * xd, "xd1": xd1, "xq1": u(0.35, 0.55), "xl": 0.65 * xd2}
    rotor |= {"xd2": xd2, "xq2": xd2, "Td10": td1_s, "Tq10": u(0.4, 0.9)}
    rotor |= {"Td20": u(0.03, 0.05), "Tq20": u(0.05, 0.08)}
    valve = {"R": u(0.035, 0.05), "T1": u(0.2, 0.45), "VMAX": 1.1, "VMIN": -0.1}
    if gas:
        governor = {"GAST": valve | {"T2": u(0.08, 0.2), "T3": 3.0, "AT": u(0.9, 1), "KT": 2.0}}
    else:
        governor = {"TGOV1": valve | {"T2": u(0.9, 1.4), "T3": u(1.6, 2.4), "Dt": 0.0}}
    field = {"K": u(150, 250), "TATB": u(0.12, 0.2), "TB": u(6, 10), "TE": u(0.05, 0.12)}
    field |= {"EMIN": 0.0, "EMAX": u(5, 7)}
    return {"trim": (0.8 * trim, 0.6 * trim), "GENROU": rotor, "SEXS": field, **governor}


# The design, the range of rated kVA, and the range of the largest step.
DESIGNS = {
    "medium_speed": (_medium_speed, (800, 3000), (0.3, 0.5)),
    "lean_burn": (_lean_burn, (300, 2500), (0.2, 0.4)),
    "load_acceptance": (_load_acceptance, (150, 2000), (0.45, 0.75)),
    "small_set": (_small_set, (60, 150), (0.6, 1.0)),
}
FAMILIES = (*DESIGNS, "andes")
