import pytest

from gentwin.params import load_params
from gentwin.tasks.report import gather_facts
from gentwin.workspace.folders import Workspace


@pytest.fixture(scope="session")
def facts(promoted):
    workspace = Workspace(promoted[0])
    return gather_facts(workspace, load_params(workspace.params_file))
