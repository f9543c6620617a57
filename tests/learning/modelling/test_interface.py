import ast
from pathlib import Path

import pytest

import gentwin


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "name", ["bands", "evaluation", "screening", "forecasting", "report", "modelling", "live"]
)
def test_users_of_a_model_know_only_its_interface(name):
    place = Path(gentwin.__file__).parent / name
    files = [place] if place.is_file() else list(place.rglob("*.py"))
    imports = [(file.name, module) for file in files for module in imported_by(file)]
    assert imports
    assert [found for found in imports if "surrogate" in found[1].split(".")] == []
