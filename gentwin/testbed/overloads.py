"""What a simulated set says when its load is too much for it."""

from gentwin.common.errors import InputError


def cannot_carry(p_kw: float, q_kvar: float, rated_kw: float, rated_kva: float) -> InputError:
    return InputError(
        f"The simulated set cannot carry its first load of {p_kw:g} kW and {q_kvar:g} kvar. "
        f"It is rated {rated_kw:g} kW and {rated_kva:g} kVA."
    )


def tripped(time_s: float, p_kw: float, q_kvar: float) -> InputError:
    return InputError(
        f"The simulated set tripped at {max(time_s, 0):.2f} s under {p_kw:g} kW and {q_kvar:g} "
        "kvar: its speed or voltage was off by half. Use a smaller load or smaller steps."
    )
