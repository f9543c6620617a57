"""The physical quantities that the fit identified."""

import math

from gentwin.learning.modelling.choice import Identified
from gentwin.learning.physics.hybrid import physics_of
from gentwin.learning.physics.model import Physics
from gentwin.learning.physics.parameters import PARTS
from gentwin.reports.page import Column, Section, Table
from gentwin.reports.run.facts import RunFacts

NOT_IDENTIFIED = "not identified"


def machine_sections(facts: RunFacts, *, rejected: bool) -> list[Section]:
    """None for a machine that is no generator set: it has no such quantities."""
    if not facts.layout.is_generator_set:
        return []
    table = Table(
        "identified",
        "In the rejected fit, not for use" if rejected else "In the fitted model",
        [Column("Quantity", "text"), Column("Value"), Column("±"), Column("Unit", "text")],
        [(found.title, *_cells(found), found.unit) for found in facts.choice.identified],
        f"These are the fitted model's values, from {facts.source}, and not the maker's. ± is two "
        "standard errors. It leaves out the model's own simplifications, so the machine's true "
        "value can lie outside it. “Not identified” means that these logs do not pin it down.",
        if_empty="Inertia, droop, transient reactance and the volts-per-hertz knee are not "
        f"identified: the {facts.model.kind} model has no physical parameters.",
    )
    tables = [table]
    if physics := physics_of(facts.model):
        tables.append(_all_parameters(physics))
    return [Section("machine", "Machine parameters", tables)]


def _all_parameters(physics: Physics) -> Table:
    values = physics.named_values
    return Table(
        "parameters",
        "Every parameter of the equations",
        [*Column.each("text", "Part", "Parameter", "Meaning", "Unit"), Column("Value")],
        [
            (part.name, each.name, each.meaning, each.unit, values[each.name])
            for part in PARTS
            for each in part.parameters
        ],
        f"Per unit is of {physics.path.base_kva:g} kVA. Other values may explain the logs as well.",
        csv_only=True,
    )


def _cells(found: Identified) -> tuple[str | float, str | float]:
    if math.isnan(found.value):
        return NOT_IDENTIFIED, ""
    return found.value, found.error
