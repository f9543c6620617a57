"""Open a load test's log, and settle its nominal values, with a workspace or without."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.load_tests.assessing.line_volts import came_from_line_volts
from gentwin.measurements.logs.companions import command_file
from gentwin.measurements.logs.inspection import nominal
from gentwin.measurements.logs.inspection.no_load import no_load_error
from gentwin.measurements.logs.log import Log, open_log, open_timed
from gentwin.measurements.logs.meaning.outputs import map_outputs
from gentwin.measurements.logs.meaning.questions import MissingChannelError
from gentwin.measurements.logs.meaning.wrong_units import nominal_frequency_hz
from gentwin.measurements.logs.noted_times import with_true_instants
from gentwin.params import Params
from gentwin.params.ratings import Rating

OWN_MACHINE = 0.12  # a log this near a workspace's nominal values is of its generator
_PLAUSIBLE = 0.25
_OPTIONAL = {"voltage_v": "outputs", "frequency_hz": "outputs", "q_kvar": "commands"}
_FLAGS = {"voltage_v": "--nominal-voltage", "frequency_hz": "--nominal-frequency"}


@dataclass(frozen=True, eq=False)
class OpenTest:
    log: Log
    params: Params
    own: bool  # it is of the workspace's generator
    notes: list[str]
    rating: Rating | None  # as stated, or as the log's load refers to it
    guessed: list[str]  # the outputs whose nominal value was taken from the log
    line_to_line: bool  # the user knows the voltage as between lines


def open_test(
    path: Path,
    name: str,
    workspace: Params | None,
    given: dict[str, float | None],
    rating: Rating | None,
) -> OpenTest:
    """`given` holds the nominal values that the user stated, by output."""
    for output, value in given.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{_FLAGS[output]} is {value:g}. Give a number above 0.")
    workspace = workspace if workspace and workspace.layout.is_generator_set else None
    log, params = _mapped(path, name, workspace)
    levels = nominal.running_levels(log.timed, log.outputs)
    channels = {channel.name: channel for channel in params.layout.outputs}
    written = [each for each in channels if f"nominal_{each}" in params.generator.model_fields_set]
    own = workspace is not None and all(
        abs(levels[output] / channels[output].base - 1) < OWN_MACHINE for output in written
    )
    per_unit = {entry.channel.name for entry in log.measured if entry.relative}
    notes: list[str] = []
    if workspace and not own:
        notes.append(
            "The log runs far from the nominal values on record, so it is taken as another "
            "generator's, and the limits and the rating on record are not used. They are in "
            "params.yaml."
        )
    values, guessed = {}, []
    for output, channel in channels.items():
        known = own and output in written
        value, flag = given.get(output), _FLAGS[output]
        if value is not None and output not in per_unit:
            value = _stated(output, value, levels[output], name, notes)
        elif value is None and (known or output in per_unit):
            value, whose = channel.base, "as on record" if known else "since it is in per unit"
            where = "params.yaml or " * known
            notes.append(f"{_nominal(output, value)}, {whose}. {where}{flag} changes it.")
        elif value is None:
            value = _guessed(output, levels[output], name)
            guessed.append(output)
            notes.append(f"{_nominal(output, value)}, assumed from the log. {flag} changes it.")
        values[f"nominal_{output}"] = value
    if log.waveforms and "nominal_frequency_hz" not in values:
        stated_hz, level_hz = given.get("frequency_hz"), levels["frequency_hz"]
        values["nominal_frequency_hz"] = stated_hz or _guessed("frequency_hz", level_hz, name)
    if rating:
        values |= {"rated_kva": rating.kva, "rated_kw": rating.kw}
    elif log.commands[0].relative and not (own and Rating.written(params.generator)):
        # A share of the rating says how large each step is, even where the rating is unknown.
        rating = Rating.of(params.generator)
        notes.append(
            f"The load is logged as a share of the rating, which is taken as {rating.kw:g} kW and "
            f"{rating.kva:g} kVA for want of the nameplate's. --rating changes it."
        )
    params = params.model_copy(update={"generator": params.generator.model_copy(update=values)})
    log = with_true_instants(open_log(path, params, name), params)
    stated_v, nominal_v = given.get("voltage_v"), values.get("nominal_voltage_v")
    if nominal_v is None or stated_v:
        line_to_line = nominal_v not in (None, stated_v)
    else:
        line_to_line = log.outputs.line_to_line or (
            "voltage_v" not in guessed and came_from_line_volts(nominal_v)
        )
    return OpenTest(log, params, own, notes, rating, guessed, line_to_line)


def _mapped(path: Path, name: str, workspace: Params | None) -> tuple[Log, Params]:
    if workspace is None:
        return _with_what_it_has(path, name, Params())
    try:
        return _with_what_it_has(path, name, workspace)
    except InputError:
        with suppress(InputError):
            return _with_what_it_has(path, name, Params(generator=workspace.generator))
        raise


def _with_what_it_has(path: Path, name: str, params: Params) -> tuple[Log, Params]:
    while True:
        try:
            return open_log(path, params, name), params
        except MissingChannelError as missing:
            if missing.channel == "p_kw":
                if command_file(path):
                    raise
                timed = open_timed(path, params, name)
                raise no_load_error(timed, map_outputs(timed, params)) from None
            role = _OPTIONAL.get(missing.channel)
            entries: dict[str, Any] = getattr(params.channels, role) if role else {}
            if not role:
                raise
            if len(entries) < 2:
                raise InputError(
                    f"{name} has neither a voltage nor a frequency that is recognised. "
                    f"`gentwin inspect` shows how its columns are read."
                ) from None
            kept = {key: entry for key, entry in entries.items() if key != missing.channel}
            channels = params.channels.model_copy(update={role: kept})
            params = params.model_copy(update={"channels": channels})


def _stated(output: str, value: float, level: float, name: str, notes: list[str]) -> float:
    if output == "voltage_v" and abs(value / math.sqrt(3) - level) < abs(value - level):
        value /= math.sqrt(3)
        notes.append(f"{_nominal(output, value)}.")
    if abs(level / value - 1) > _PLAUSIBLE:
        raise InputError(
            f"{name} runs at about {level:.4g}, far from the nominal {value:.4g} that "
            f"{_FLAGS[output]} gives. Correct it, or leave it out."
        )
    return value


def _guessed(output: str, level: float, name: str) -> float:
    if not level > 0:
        raise InputError(
            f"{name}: {output} is 0 or missing throughout. Give a log of a running set."
        )
    if output == "voltage_v":
        return nominal.nominal_voltage_v(level)
    if (mains_hz := nominal_frequency_hz(level)) is None:
        raise InputError(
            f"{name} runs at about {level:.4g} Hz, far from 50, 60 and 400. Give the set's "
            "--nominal-frequency."
        )
    return mains_hz


def _nominal(output: str, value: float) -> str:
    if output == "frequency_hz":
        return f"The nominal frequency is {value:.5g} Hz"
    return f"The nominal voltage is {value:.5g} V to neutral ({value * math.sqrt(3):.0f} V line)"
