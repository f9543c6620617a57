import pytest

from gentwin.params import load_params
from gentwin.store.workspace import Workspace
from gentwin.tasks.report import gather_facts


@pytest.fixture(scope="session")
def facts(promoted):
    workspace = Workspace(promoted[0])
    return gather_facts(workspace, load_params(workspace.params_file))
