import tomllib
from importlib.metadata import version
from pathlib import Path

from nptdms.reader import TdmsReader
from packaging.requirements import Requirement
from packaging.version import Version


def test_no_untried_release_of_nptdms_may_be_installed():
    """Only a private method sees each segment's start time, and without those a pause is lost.

    npTDMS's public API keeps a property's last value alone. Raise the bound in pyproject.toml
    together with constraints.txt, once the tests of TDMS files with pauses pass.
    """
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))
    required = map(Requirement, project["project"]["dependencies"])
    allowed = next(each.specifier for each in required if each.name == "nptdms")
    assert Version(version("nptdms")) in allowed
    assert {str(each) for each in allowed if each.operator == "<="} == {"<=1.14.0"}
    assert callable(TdmsReader._update_object_properties)
