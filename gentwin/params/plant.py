"""plant.yaml: the sets on one bus, how they share, and their protection."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from gentwin.params.reading import validated
from gentwin.params.section import Section
from gentwin.params.terms import typed_terms
from gentwin.params.yaml_file import read_yaml

PLANT_FILE = "plant.yaml"
MOST_SETS = 8


def _share(given: object) -> float:
    """A bare 4 could as well be a share as a per cent."""
    match typed_terms(given) if isinstance(given, str) else None:
        case [(percent, "%")]:
            return percent / 100
    raise ValueError("give a per cent with its sign, such as 4%")


Share = Annotated[float, BeforeValidator(_share), Field(ge=0, le=3)]
SetName = Annotated[
    str, BeforeValidator(str), StringConstraints(pattern=r"^[^,\s](?:[^,]*[^,\s])?$", max_length=60)
]


class Relay(Section):
    level: Share  # of the set's rated kW
    delay_s: float = Field(ge=0, le=600)


class SetParams(Section):
    workspace: str | None = None  # from the plant's folder
    copy_of: SetName | None = None  # a sister set, whose twin stands for this one too
    droop: Annotated[Share, Field(le=0.15)] | None = None  # in parallel, if not that of its test
    overload: Relay = Relay.model_validate({"level": "110%", "delay_s": 5})
    reverse_power: Relay = Relay.model_validate({"level": "10%", "delay_s": 3})

    @model_validator(mode="after")
    def _has_one_twin(self) -> Self:
        if (self.workspace is None) == (self.copy_of is None):
            raise ValueError("give either its workspace, or copy_of and a sister set's name")
        return self


class PlantParams(Section):
    format_version: Literal[1] = 1
    name: str | None = None
    sets: dict[SetName, SetParams] = Field(min_length=1, max_length=MOST_SETS)
    sharing: Literal["droop", "isochronous"] | None = None
    limits: Any = None  # as in params.yaml; without them, the first set's

    @model_validator(mode="after")
    def _copies_have_sisters(self) -> Self:
        for name, each in self.sets.items():
            sister = self.sets.get(each.copy_of) if each.copy_of else each
            if sister is None or sister.workspace is None:
                raise ValueError(f"{name} is a copy of {each.copy_of}: name a set with a workspace")
        return self

    def workspaces(self, folder: Path) -> dict[str, Path]:
        """Of each set, or of its sister."""
        own = {name: self.sets[each.copy_of or name].workspace for name, each in self.sets.items()}
        return {name: folder / Path(str(path)).expanduser() for name, path in own.items()}


def load_plant_params(folder: Path) -> PlantParams:
    path = folder / PLANT_FILE
    return validated(PlantParams, read_yaml(path), str(path))
