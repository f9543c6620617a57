import pytest

from gentwin.twin import Twin
from support.simulated import fresh_run, quick_advisor


@pytest.fixture(scope="session")
def twin():
    """At the default rate, and made without the pipeline."""
    return Twin(quick_advisor())


@pytest.fixture(scope="session")
def run():
    return fresh_run(200, seed=9)
