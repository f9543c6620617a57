"""The names that Modelica tools and Simulink keep beside their numbers in a MAT file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.formats.variables import Variable

Texts = Mapping[str, list[str]]  # the rows of each matrix of characters

_SIGNAL = re.compile(r"(?P<owner>.*)\.signals(?P<number>\(\d+\))?\.values")
_UNIT = re.compile(r"\[([^\]|:]*)[^\]]*\]\s*$")
_TRAJECTORY = 2


def named_results(source: Source, variables: list[Variable], texts: Texts) -> list[Variable]:
    by_name = {each.name: each for each in variables}
    if {"Aclass", "name"} <= texts.keys() and {"dataInfo", "data_2"} <= by_name.keys():
        return _modelica(by_name["dataInfo"], by_name["data_2"], texts)
    return _simulink(source, variables, texts)


def _modelica(info: Variable, data: Variable, texts: Texts) -> list[Variable]:
    """`dataInfo` gives each name its matrix, and its column there with a sign."""
    transposed = "binTrans" in "".join(texts["Aclass"])

    def lines(key: str) -> list[str]:
        rows = texts.get(key, [])
        return [
            row.strip(" \0")
            for row in (map("".join, zip(*rows, strict=True)) if transposed else rows)
        ]

    def column(place: int, rows: slice, samples: slice) -> np.ndarray:
        own = slice(abs(place) - 1, abs(place))
        values = data.read(own, samples) if transposed else data.read(samples, own).T
        return np.asarray(np.sign(place) * values)

    places = info.read(slice(None), slice(None))
    names, descriptions = lines("name"), lines("description")
    width, samples = data.shape if transposed else data.shape[::-1]
    found = [Variable("time_s", (1, samples), partial(column, 1), unit="s")]
    for at, (matrix, place, *_) in enumerate((places.T if transposed else places).tolist()):
        if abs(place) > width and matrix == _TRAJECTORY:
            raise ValueError("a name points past the data")
        if matrix == _TRAJECTORY and abs(place) > 1:
            unit = _UNIT.search(descriptions[at]) if at < len(descriptions) else None
            read = partial(column, int(place))
            found.append(
                Variable(names[at], (1, samples), read, names[at], unit[1] if unit else "")
            )
    return found


def _simulink(source: Source, variables: list[Variable], texts: Texts) -> list[Variable]:
    """A structure with time names a signal by its label, or else by the structure."""
    signals = {each.name: match for each in variables if (match := _SIGNAL.fullmatch(each.name))}
    clocks = {f"{match['owner']}.time" for match in signals.values()}
    times = [each for each in variables if each.name in clocks]
    if any(each.length == times[0].length and not _equal(each, times[0]) for each in times[1:]):
        raise InputError(
            f"{source.name} holds signals with different times. Log them at one sample time."
        )
    same = {each.name for each in times[1:] if each.length == times[0].length}
    found = []
    for each in variables:
        if match := signals.get(each.name):
            label = "".join(texts.get(each.name.removesuffix("values") + "label", [])).strip()
            found.append(replace(each, label=label or match["owner"] + (match["number"] or "")))
        elif each.name not in same:
            found.append(each)
    return found


def _equal(one: Variable, other: Variable) -> bool:
    return bool(np.array_equal(one.samples(0, one.length), other.samples(0, one.length)))
