"""Time and peak memory, each in a process of its own, and earlier commits to compare with."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from statistics import median

import psutil

GENTWIN = Path(sys.executable).with_name("gentwin")
_SCRATCH = tempfile.TemporaryDirectory()


@cache
def unpacked(commit):
    """A folder with that commit's package, laid out as it installs."""
    (folder := Path(_SCRATCH.name) / commit).mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for name in ("tasks", "flows"):
        shutil.move(folder / name, folder / "gentwin")
    return folder


def isolated(function, *arguments):
    """(what the function returns, peak GB)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function, *arguments):
    result = function(*arguments)
    status = Path("/proc/self/status").read_text()
    return result, int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e9


def timed(function, repeats=1):
    """(median seconds, the last result)."""
    times_s = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        times_s.append(time.perf_counter() - started)
    return median(times_s), result


def run_command(*arguments, prefect_home=None):
    """(seconds, peak GB summed over the command and all its children)."""
    env = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    env |= {"PREFECT_HOME": str(prefect_home)} if prefect_home else {}
    started, peak = time.perf_counter(), 0
    command = [GENTWIN, *map(str, arguments)]
    process = psutil.Popen(command, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.02 if time.perf_counter() - started < 3 else 0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - started, peak / 1e9
