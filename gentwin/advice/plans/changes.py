"""Plan rows that are changes of load, so that "add 20 kW" stays that while the load moves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gentwin.advice.plans.power_factor import change_kvar
from gentwin.advice.plans.tables import POWER_FACTOR_COLUMNS, checked_rows, plan_from_rows
from gentwin.advice.plans.unmodelled import Q_CHANGES
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Layout


def absolute_rows(
    rows: Sequence[Mapping[str, Any]], present: Floats, layout: Layout
) -> list[dict[str, Any]]:
    """A row with `add: true` is added to the load that lasts before it."""
    adds = [row.get("add", False) for row in rows]
    plain = [{key: value for key, value in row.items() if key != "add"} for row in rows]
    if not any(adds):
        return plain
    if not all(isinstance(add, bool) for add in adds):
        raise InputError("In a plan's row, add is true or false.")
    names, lasting = layout.command_names, present
    plain = checked_rows(plain, layout, "The plan")
    stated = [name for name in layout.kind_names if any(name in row for row in plain)]
    kinds = [{name: row.pop(name, None) or 0.0 for name in stated} for row in plain]
    plan, lasting_kinds = plan_from_rows(plain, layout), dict.fromkeys(stated, 0.0)
    for number, (row, add, load) in enumerate(zip(plain, adds, plan.loads, strict=True), start=1):
        if np.isnan(load).any():  # a trip, through which the load stays
            continue
        if add:
            for factor in filter(None, [row.pop(key, None) for key in POWER_FACTOR_COLUMNS]):
                if "q_kvar" not in names:
                    raise InputError(f"The plan, row {number}: give a change in p_kw alone.")
                if row.get("q_kvar") is None:
                    load[names.index("q_kvar")] = change_kvar(row["p_kw"], factor)
            if "q_kvar" not in names and row.pop("q_kvar", 0):
                raise InputError(f"{Q_CHANGES} Keep Q as it is.")
            load = lasting + load
            row.update(zip(names, load.tolist(), strict=True))
        row |= {
            name: value + add * lasting_kinds[name] for name, value in kinds[number - 1].items()
        }
        if not row.get("pulse_s"):
            lasting, lasting_kinds = load, {name: row[name] for name in stated}
    return plain
