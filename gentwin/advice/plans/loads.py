"""A load to start from, to reach or to add, given as numbers or as text."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from gentwin.advice.forecasting.frames import LARGEST_VALUE
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan, UnmodelledQ
from gentwin.advice.plans.power_factor import reactive_kvar, trained_power_factor
from gentwin.advice.plans.typed import TypedLoad, typed_load, typed_numbers
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.learning.modelling.interface import Model
from gentwin.params.ratings import Rating

Load = Sequence[float] | Floats | float | str


@dataclass(frozen=True, eq=False)
class Reading:
    """An absolute load, and how what was given came to mean it."""

    load: Floats
    unmodelled_kvar: UnmodelledQ | None = None
    remarks: tuple[str, ...] = ()
    doubt: str = ""  # the remark, if any, that says what else may have been meant

    @property
    def plan(self) -> Plan:
        """A step to it, now."""
        return Plan(np.zeros(1), self.load[None], np.zeros(1), np.zeros(1), self.unmodelled_kvar)


class LoadReader:
    """`name` is the flag or the argument, as its user knows it.

    `rating` is the one with a stated kW, if there is one, or what is wrong with it.
    """

    def __init__(self, model: Model, rated_kva: float, rating: Rating | str | None = None) -> None:
        self._rating = rating
        self._model, self._layout, self._rated_kva = model, model.layout, rated_kva
        self._has_q = self._layout.command_names == ["p_kw", "q_kvar"]
        self._is_power = self._has_q or self._layout.command_names == ["p_kw"]

    def start(self, given: Load, name: str = "start") -> Reading:
        """P alone is at the median power factor of the trained loads."""
        if not self._is_power:
            return Reading(self._numbers(given, name))
        typed = self._typed(given, name)
        if typed.p_kw is None:
            raise InputError(f"{_subject(given, name)} has no P. Write it like 45kW,15kvar.")
        q_kvar, assumed = typed.q_kvar, ""
        if q_kvar is None and self._has_q:
            factor, only = trained_power_factor(self._model.training_range.loads)
            q_kvar = float(reactive_kvar(typed.p_kw, factor))
            which = "that of all" if only else "the median of"
            assumed = f"Q is assumed, at power factor {factor:g}, {which} the twin's own loads"
        return self._reading(given, name, typed, typed.p_kw, q_kvar, assumed)

    def target(self, given: Load, history: History, name: str = "to") -> Reading:
        """What is left out is held."""
        add = "--add" if name.startswith("--") else "add"
        if isinstance(given, str) and given.lstrip().startswith("+"):
            raise InputError(
                f"{_subject(given, name)} looks like a change, and {name} is the whole load "
                f"afterwards. Give a change as {_subject(given, add)}, or leave out the plus sign."
            )
        if not self._is_power:
            return Reading(self._numbers(given, name))
        typed, present = self._typed(given, name), history.commands[-1]
        p_kw = float(present[0]) if typed.p_kw is None else typed.p_kw
        q_kvar = float(present[1]) if typed.q_kvar is None and self._has_q else typed.q_kvar
        note = self._held(typed)
        if p_kw < 0 <= self._model.training_range.loads[:, 0].min():
            note = f"to shed load, use {add}"
        return self._reading(given, name, typed, p_kw, q_kvar, note)

    def change(self, given: Load, history: History, name: str = "add") -> Reading:
        """The present load plus the change. A negative one sheds."""
        present = history.commands[-1]
        if not self._is_power:
            return Reading(present + self._numbers(given, name))
        typed = self._typed(given, name, change=True)
        change = np.array([typed.p_kw or 0, typed.q_kvar or 0], dtype=np.float64)
        load = present + change[: len(present)]
        unmodelled = None
        if not self._has_q and typed.q_kvar:
            # With no present Q to add to, the change itself shows in two values that differ.
            kvar = (history.unmodelled_kvar or 0) + np.array([0, typed.q_kvar])
            unmodelled = UnmodelledQ(kvar, np.full(2, np.nan))
        shown = _describe(change[0], change[1] if self._has_q else typed.q_kvar, "+")
        meaning = f"a change of {shown}, to {self._layout.describe(load)}"
        remarks = _remarks(given, name, meaning, typed, self._held(typed))
        return Reading(load, unmodelled, remarks, typed.doubt)

    def _typed(self, given: Load, name: str, change: bool = False) -> TypedLoad:
        if isinstance(given, str):
            rating, subject = self._rating, _subject(given, name)
            if isinstance(rating, Rating):
                return typed_load(given, rating.kva, subject, change=change, rated_kw=rating.kw)
            if rating and "%" in given:
                raise InputError(rating)
            return typed_load(given, self._rated_kva, subject, change=change)
        either = isinstance(given, Real) or not self._has_q
        p_kw, *q_kvar = self._numbers(given, name, (1, 2) if either else ()).tolist()
        return TypedLoad(p_kw, q_kvar[0] if q_kvar else None)

    def _numbers(self, given: Load, name: str, counts: tuple[int, ...] = ()) -> Floats:
        names = self._layout.command_names
        numbers = typed_numbers(given, _subject(given, name)) if isinstance(given, str) else given
        try:
            load = np.array(numbers, dtype=np.float64, ndmin=1)
        except (TypeError, ValueError, OverflowError):
            load = np.array([])
        fits = load.ndim == 1 and len(load) in (counts or (len(names),))
        if not fits or not (abs(load) <= LARGEST_VALUE).all():
            count = "a finite number" if len(names) == 1 else f"{len(names)} finite numbers"
            raise InputError(f"{name} must be {count}: {', '.join(names)}.")
        return load

    def _held(self, typed: TypedLoad) -> str:
        if typed.p_kw is None:
            return "P is held"
        if typed.q_kvar is not None or not self._has_q:
            return ""
        factor, only = trained_power_factor(self._model.training_range.loads)
        if only and factor != 1:
            return f"Q is held, though the twin knows only loads like {typed.p_kw:g}kW,{factor:g}pf"
        return "Q is held"

    def _reading(
        self, given: Load, name: str, typed: TypedLoad, p_kw: float, q_kvar: float | None, note: str
    ) -> Reading:
        remarks = _remarks(given, name, _describe(p_kw, q_kvar), typed, note)
        if self._has_q:
            return Reading(np.array([p_kw, q_kvar]), None, remarks, typed.doubt)
        factor = np.array([typed.power_factor or np.nan])
        unmodelled = None if q_kvar is None else UnmodelledQ(np.array([q_kvar]), factor)
        return Reading(np.array([p_kw]), unmodelled, remarks, typed.doubt)


def _subject(given: Load, name: str) -> str:
    if not isinstance(given, str):
        return name
    return f"{name} {given[:60]}" if name.startswith("--") else f"{name}={given[:60]!r}"


def _describe(p_kw: float, q_kvar: float | None, sign: str = "") -> str:
    reactive = "" if q_kvar is None else f", {q_kvar + 0.0:{sign}.5g} kvar"
    return f"{p_kw + 0.0:{sign}.5g} kW{reactive}"


def _remarks(given: Load, name: str, meaning: str, typed: TypedLoad, note: str) -> tuple[str, ...]:
    """Text is always read back, since 22,5 may have been meant as one number."""
    if not isinstance(given, str) and not note:
        return ()
    why = "; ".join(filter(None, (typed.basis, note)))
    read = f"{_subject(given, name)} is read as {meaning}{f' ({why})' if why else ''}."
    return (read, typed.doubt) if typed.doubt else (read,)
