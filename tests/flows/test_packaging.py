import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from gentwin.params import Params, load_params
from gentwin.tasks import STAGES
from gentwin.workspace.scaffold import template
from support.workspaces import add_log, quick_workspace, run

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(("gentwin", *path.parent.relative_to(ROOT).parts)).replace(
            "gentwin.gentwin", "gentwin"
        )
        for folder in ("gentwin", "tasks", "flows")
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(listed)


def test_new_workspaces_get_the_roots_pipeline_and_the_defaults(tmp_path):
    assert template("dvc.yaml") == (ROOT / "dvc.yaml").read_text()
    assert template("params.yaml") == (ROOT / "params.yaml").read_text()
    assert tuple(YAML().load(template("dvc.yaml"))["stages"]) == STAGES
    assert load_params(ROOT / "params.yaml") == Params()


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*")}


def gas_demo(gentwin):
    answer = json.loads(gentwin("demo", "--json"))
    assert (answer["outcome"], answer["version"]) == ("promoted", 1)
    assert Path(answer["plot"]).read_bytes().startswith(b"\x89PNG")
    assert "<style>" in Path(answer["report"]).read_text()
    # Not G3: in steady running this set strays out of that class's ±1 % of voltage.
    screen = ("screen", "--from", "10,2", "--to", "20,5", "--limits", "G2")
    assert "WITHIN" in gentwin("-C", "gentwin-demo", *screen)


def plant_demo(gentwin):
    answer = json.loads(gentwin("demo", "--machine", "plant", "--json"))
    outcomes = {name: each["outcome"] for name, each in answer["refresh"].items()}
    assert outcomes == {"dg1": "promoted", "dg2": "promoted"}
    assert Path(answer["plot"]).read_bytes().startswith(b"\x89PNG")
    assert "WITHIN" in gentwin("-C", "gentwin-demo-plant", "screen", "--from", "25%", "--to", "35%")


@pytest.mark.slow
@pytest.mark.parametrize(("source", "demo"), [("wheel", gas_demo), ("git", plant_demo)])
def test_a_demo_runs_when_installed_outside_the_checkout(source, demo, tmp_path):
    copy, venv = tmp_path / "source", tmp_path / "tools/gentwin"
    options = ("--quiet", "--compile-bytecode", "--constraints", ROOT / "constraints.txt")
    listed = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout
    for name in filter(lambda name: (ROOT / name).exists(), listed.splitlines()):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, copy / name)
    if source == "wheel":
        run(UV, "build", "--quiet", "--wheel", "--out-dir", tmp_path, copy)
        (wheel,) = tmp_path.glob("*.whl")
        # The README's first way to install.
        places = {"UV_TOOL_DIR": str(venv.parent), "UV_TOOL_BIN_DIR": str(tmp_path / "bin")}
        install = (UV, "tool", "install", "--python", sys.executable, *options, wheel)
        run(*install, env=os.environ | places)
    else:
        identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
        for command in (("init",), ("add", "--all"), ("commit", "--message", "Snapshot")):
            run("git", *identity, *command, cwd=copy)
        run(UV, "venv", "--quiet", "--python", sys.executable, venv)
        run(UV, "pip", "install", "--python", venv, *options, f"git+{copy.as_uri()}")
    shutil.rmtree(copy)

    # No server is configured, and the environment is not on PATH.
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    env |= {"PREFECT_HOME": str(tmp_path / "prefect"), "PATH": os.defpath}
    (static,) = venv.glob("lib/*/site-packages/gentwin/web/static")
    assert files_in(static) == files_in(ROOT / "gentwin/web/static")

    def gentwin(*arguments):
        return run(venv / "bin/gentwin", *arguments, cwd=tmp_path, env=env).stdout

    demo(gentwin)


def test_forecasting_loads_no_pipeline_library(promoted):
    script = (
        "import sys, gentwin, pandas\n"
        "plan = pandas.DataFrame({'time_s': [0], 'p_kw': [30], 'q_kvar': [5]})\n"
        "gentwin.load(sys.argv[1]).forecast(None, plan, start=(10, 2)).to_frame()\n"
        "print({'prefect', 'dvc', 'great_expectations', 'numba', 'scipy'} & set(sys.modules))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, promoted[0]], text=True)
    assert loaded.strip() == "set()"


@pytest.mark.slow
def test_the_oldest_dependencies_that_are_allowed_work(tmp_path):
    venv, root = tmp_path / "venv", quick_workspace(tmp_path / "set")
    run(UV, "venv", "--quiet", "--python", sys.executable, venv)
    oldest = ("--resolution", "lowest-direct", "--compile-bytecode")
    run(
        UV,
        "pip",
        "install",
        "--quiet",
        "--python",
        venv,
        *oldest,
        "--editable",
        f"{ROOT}[modbus,mqtt]",
    )
    add_log(root, "run1.csv", 900, seed=1)
    add_log(root, "run2.parquet", 300, seed=2)
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    env |= {"PREFECT_HOME": str(tmp_path / "prefect")}
    command = (venv / "bin/gentwin", "-C", root)
    run(*command, "assess", root / "data/inbox/run1.csv", "--limits", "30%", env=env)
    assert "Promoted" in run(*command, "refresh", env=env).stdout
    assert "WITHIN" in run(*command, "screen", "--from", "10,2", "--to", "20,5", env=env).stdout
    modules = (
        "web.app",
        "flows.schedule",
        "live.sources.mqtt",
        "live.sources.simulated_device",
        "measurements.logs.formats.tdms",
    )
    run(venv / "bin/python", "-c", ";".join(f"import gentwin.{name}" for name in modules), env=env)
