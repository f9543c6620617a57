"""Forgive a plan or a history the names and units that a log may have."""

from collections.abc import Mapping

import pandas as pd

from gentwin.common.errors import InputError
from gentwin.common.records import Layout
from gentwin.measurements.logs.meaning.names import Meaning, meaning_of
from gentwin.measurements.logs.units import conversion_factor

_STANDARD = {
    "time_s": ("time", "s"),
    "p_kw": ("power", "kW"),
    "q_kvar": ("reactive power", "kvar"),
    "voltage_v": ("voltage", "V"),
    "frequency_hz": ("frequency", "Hz"),
}


def with_standard_names(
    frame: pd.DataFrame, layout: Layout, source: str, units: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Rename and convert columns such as `P [MW]`. `units` holds those stated apart from names."""
    own = {name.casefold() for name in ("time_s", *layout.output_names, *layout.command_names)}
    present = {str(label).strip().casefold() for label in frame.columns}
    meanings = {
        label: meaning_of(str(label), (units or {}).get(label, ""))
        for label in frame.columns
        if str(label).strip().casefold() not in (*own, *layout.kind_names)
    }
    for name, (quantity, unit) in _STANDARD.items():
        # A plan's Q is checked even by a twin that has none.
        if name in present or not (name in own or (name == "q_kvar" and "p_kw" in own)):
            continue
        found = [
            label
            for label, meaning in meanings.items()
            if meaning.quantity == quantity and not meaning.phases and not meaning.line_to_line
        ]
        found = [label for label in found if meanings[label].set_point] or found
        if len(found) > 1:
            raise InputError(
                f"{source}: {name} could be any of {', '.join(map(str, found))}. "
                f"Rename the right one to {name}."
            )
        for label in found:
            factor = _factor(meanings[label], unit, f"{source}: {label}", name)
            frame = frame.rename(columns={label: name})
            if factor != 1:
                frame[name] = frame[name] / (1 / factor)
    return frame


def _factor(meaning: Meaning, unit: str, subject: str, name: str) -> float:
    if not meaning.unit and meaning.quantity == "time":
        return 1.0
    if (factor := conversion_factor(meaning.unit, unit)) is None:
        problem = f"is in {meaning.unit}" if meaning.unit else "has no unit"
        raise InputError(f"{subject} {problem}. Give it in {unit}, and name it {name}.")
    return factor
