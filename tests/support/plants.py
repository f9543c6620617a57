"""Workspaces with a champion written straight from shared fits, and plants of them.

They answer questions and roll back. They hold no logs, so a refresh has nothing to learn from.
"""

from functools import cache

from gentwin.common.files import file_sha256, write_document, write_text
from gentwin.common.formats import PHYSICS_FIT
from gentwin.params import Params
from gentwin.params.editing import block_yaml
from gentwin.testbed import (
    ACCEPTANCE_S,
    acceptance_schedule,
    generator_params,
    simulate_record,
)
from gentwin.testbed.machines import SMALL_DIESEL
from gentwin.workspace.band_file import BANDS_FILE, write_bands
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import EMPTY_INPUTS
from gentwin.workspace.model_file import MODEL_FILE, write_model
from gentwin.workspace.registry import MANIFEST_FILE, Registry, timestamp
from gentwin.workspace.scaffold import create_workspace, new_params_text
from support.kinds import diesel_advisor
from support.pairs import advisor_for, fit_on
from support.sharing import once_a_run


def _small_advisor():
    machine = SMALL_DIESEL
    test = simulate_record(acceptance_schedule(machine), ACCEPTANCE_S, 1, machine)
    params = Params(generator=generator_params(machine), model={"kinds": ["physics"]})
    return advisor_for(fit_on([test], params), [test], params)


@cache
def _stored_parts(twin):
    def make():
        kind = "physics" if twin == "diesel" else twin
        advisor = _small_advisor() if twin == "small" else diesel_advisor(kind)
        return advisor.model, advisor.bands, advisor.params.generator.model_dump(exclude_none=True)

    return once_a_run(f"member {twin}", make)()


def member_workspace(root, twin="diesel"):
    """`twin` is `diesel` (400 kW), `small` (320 kW), or the diesel's `hankel` or `hybrid`."""
    values = {"generator": _stored_parts(twin)[2], "about": {"name": root.name}}
    create_workspace(root, new_params_text(values))
    promote(root, twin)
    return root


def promote(root, twin="diesel", change=lambda model: model):
    """Store the twin as the workspace's next version, and make it the champion."""
    registry, (model, bands, _) = Registry(Workspace(root)), _stored_parts(twin)
    number = len(registry.numbers()) + 1
    (folder := registry.folder_of(number)).mkdir(parents=True)
    write_model(folder / MODEL_FILE, change(model))
    write_bands(folder / BANDS_FILE, bands)
    (folder / "params.yaml").write_bytes((root / "params.yaml").read_bytes())
    write_document(folder / "evaluation.json", {"run_levels": {}})
    write_document(folder / "metrics.json", {"events": 16})
    manifest = {
        "version": number,
        "created": timestamp(),
        "simulated": True,
        "kind": model.kind,
        "evidence": "cross_validated",
        "data": {},
        "inputs": EMPTY_INPUTS,
        "physics_fit": PHYSICS_FIT,
        "files": {path.name: file_sha256(path) for path in folder.iterdir()},
    }
    write_document(folder / MANIFEST_FILE, manifest)
    registry.switch_champion(number)
    return number


def write_plant(folder, sets, **settings):
    """`sets` and `settings` are as in plant.yaml."""
    write_text(folder / "plant.yaml", "\n".join(block_yaml({"sets": sets, **settings}, 2)) + "\n")
    return folder


def plant_in(parent, twins=(("a", "diesel"), ("b", "small")), **settings):
    """parent/plant, of new workspaces such as parent/a and parent/b."""
    sets = {}
    for name, twin in dict(twins).items():
        member_workspace(parent / name, twin)
        sets[name] = {"workspace": f"../{name}"}
    return write_plant(parent / "plant", sets, **settings)
