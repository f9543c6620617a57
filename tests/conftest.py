import gc
import os
import shutil
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import gentwin
from gentwin.common.offline import stay_offline
from support.sharing import FOLDER_VARIABLE
from support.workspaces import add_log, gentwin_json, quick_workspace

stay_offline()
# The matrices are small, and a second BLAS thread only waits for the first.
threadpool_limits(1)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# The libraries hold a million objects, which the collector would walk again and again.
gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture or fit run in one process, so that it is made once."""
    for item in items:
        shared = "prefect_server" in item.fixturenames and not item.get_closest_marker("slow")
        item.add_marker(
            pytest.mark.xdist_group(
                "pipeline" if shared else item.path.parent.name + item.path.stem
            )
        )


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _sharing(tmp_path_factory, worker_id):
    own = tmp_path_factory.getbasetemp()
    os.environ[FOLDER_VARIABLE] = str(own if worker_id == "master" else own.parent)


def shared_folder(name):
    folder = Path(__file__).resolve().parents[2] / "shared" / name
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"../shared/{name} is absent")
    return folder


@pytest.fixture(scope="session")
def real_recordings():
    return shared_folder("real")


@pytest.fixture(scope="session")
def field_files():
    return shared_folder("field")


@pytest.fixture(scope="session")
def prefect_server():
    """One real server with a scratch database, for this process and its children."""
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=120), pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", get_current_settings().api.url)
        yield get_current_settings().api.url


@pytest.fixture(scope="session")
def promoted(prefect_server, tmp_path_factory):
    """A workspace with version 1, and what its refresh answered. Tests only read it."""
    root = quick_workspace(tmp_path_factory.mktemp("promoted") / "generator one")
    add_log(root, "run1.parquet", 2400, seed=1)
    add_log(root, "run2.csv", 600, seed=2)
    return root, gentwin_json(root, "refresh")


@pytest.fixture
def workspace(promoted, tmp_path):
    """A copy to change, which also shows that a workspace can be moved."""
    return Path(shutil.copytree(promoted[0], tmp_path / "moved"))


@pytest.fixture(scope="session")
def twin(promoted):
    return gentwin.load(promoted[0])


@pytest.fixture
def stored(request, tmp_path):
    """A workspace as an earlier release left it: two versions, rolled back to the first."""
    with tarfile.open(
        Path(__file__).parent / "compatibility" / getattr(request, "param", "format-1.tar.xz")
    ) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "workspace"
