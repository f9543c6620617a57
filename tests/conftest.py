from pathlib import Path

import pytest
from hypothesis import settings

from gentwin.offline import stay_offline

stay_offline()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_recordings():
    folder = Path(__file__).resolve().parents[2] / "shared" / "real"
    if not folder.is_dir():
        pytest.skip("other people's recordings are not in ../shared/real")
    return folder
