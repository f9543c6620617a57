"""The process that runs one run's DVC commands and their stages, so that imports are paid once.

Each line of its input is a job, in JSON: a module, its function and the arguments. It prints what
the job prints, and then `JOB_ENDED` with the exit code.
"""

import gc
import json
import os
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from gentwin.common.importing import without_collecting
from gentwin.tasks import STAGES
from gentwin.tasks.plumbing.handover import take_handovers

JOB_ENDED = "\0job ended "


def dvc_main(*arguments: str) -> int:
    with without_collecting():
        import dvc.cli
        import dvc.repo
    return int(dvc.cli.main(list(arguments)))


def warm_up() -> None:
    with without_collecting():
        from gentwin.tasks.plumbing.code_hashes import code_fingerprints

        for module in ("dvc.cli.parser", "dvc.repo", *(f"gentwin.tasks.{s}" for s in STAGES)):
            import_module(module)
        code_fingerprints()


def _stage(name: str) -> int | None:
    """None where the user has changed the stage's command, which must then mean what it says."""
    try:
        with without_collecting():
            from gentwin.params.yaml_file import read_yaml
            from gentwin.tasks.plumbing.stage import run_stage

        command = None
        with suppress(Exception):  # DVC reads forms that we do not.
            command = read_yaml(Path("dvc.yaml"))["stages"][name]["cmd"]
        return run_stage(name) if command == f"python -P -m gentwin.tasks {name}" else None
    except BaseException:
        traceback.print_exc()
        return 1


def _job(module: str, function: str, *arguments: str) -> int:
    try:
        return int(getattr(import_module(module), function)(*arguments) or 0)
    except Exception:
        traceback.print_exc()
        return 1


def main() -> None:
    jobs = os.fdopen(os.dup(sys.stdin.fileno()), encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())  # which stage commands inherit
    take_handovers(_stage)
    for job in jobs:
        print(f"\n{JOB_ENDED}{_job(*json.loads(job))}")
        gc.collect()  # before the next import would freeze this job's garbage


if __name__ == "__main__":
    main()
