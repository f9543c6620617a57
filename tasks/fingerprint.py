"""The first stage: write each later stage's code hash where dvc.yaml depends on it."""

from gentwin.common.files import content_key, write_text
from gentwin.params import Params
from gentwin.tasks.plumbing.code_hashes import code_fingerprints
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import add_missing_inputs


def run(workspace: Workspace, params: Params) -> None:
    # It comes first, so it makes what a fresh clone lacks and the later stages depend on.
    workspace.raw.mkdir(parents=True, exist_ok=True)
    add_missing_inputs(workspace)
    stages = code_fingerprints()
    # A dvc.yaml of format 1 depends on these two, as may a stage that a user added to it.
    reading = content_key(stages["validate"], stages["preprocess"])
    for name, value in (stages | {"reading": reading, "modelling": content_key(stages)}).items():
        write_text(workspace.state / "code" / f"{name}.txt", value + "\n")
