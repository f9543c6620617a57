"""Where machines meet a load. Each offers its stator's equation, and the bus finds the voltage."""

import math
from typing import NamedTuple

from gentwin.common.compiled import inlined


class Source(NamedTuple):
    """It gives the current (i_d, i_q) − [[dd, dq], [qd, qq]] · v. Sources in one frame add up."""

    i_d: float
    i_q: float
    dd: float
    dq: float
    qd: float
    qq: float


@inlined
def joined(one: Source, other: Source, weight: float) -> Source:
    """`weight` is the other's rating over the bus's base."""
    return Source(
        one.i_d + weight * other.i_d,
        one.i_q + weight * other.i_q,
        one.dd + weight * other.dd,
        one.dq + weight * other.dq,
        one.qd + weight * other.qd,
        one.qq + weight * other.qq,
    )


@inlined
def turned(source: Source, cosine: float, sine: float) -> Source:
    """In a frame that lags the source's own by this angle."""
    i_d, i_q, dd, dq, qd, qq = source
    even, odd = 0.5 * (dd + qq), 0.5 * (qd - dq)  # these parts are alike in every frame
    along, across = 0.5 * (dd - qq), 0.5 * (qd + dq)  # and these turn by twice the angle
    cosine_2, sine_2 = cosine * cosine - sine * sine, 2 * sine * cosine
    along, across = along * cosine_2 - across * sine_2, along * sine_2 + across * cosine_2
    i_d, i_q = cosine * i_d - sine * i_q, sine * i_d + cosine * i_q
    return Source(i_d, i_q, even + along, across - odd, across + odd, even - along)


@inlined
def voltage_under(source: Source, g: float, b: float) -> tuple[float, float]:
    """vd and vq, with a load that takes the current (g − jb)·v."""
    dd, dq, qd, qq = source.dd + g, source.dq + b, source.qd - b, source.qq + g
    scale = 1 / (dd * qq - dq * qd)
    return scale * (qq * source.i_d - dq * source.i_q), scale * (dd * source.i_q - qd * source.i_d)


@inlined
def current_from(source: Source, v_d: float, v_q: float) -> tuple[float, float]:
    return (
        source.i_d - source.dd * v_d - source.dq * v_q,
        source.i_q - source.qd * v_d - source.qq * v_q,
    )


@inlined
def magnitude(v_d: float, v_q: float) -> float:
    """Kept where the equations stay finite. A set that gets to either end has long tripped."""
    return math.sqrt(min(max(v_d * v_d + v_q * v_q, 0.04), 4.0))
