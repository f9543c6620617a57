"""When machine code is made, and where it is kept."""

import os
import subprocess
import sys

import pytest

LOOPS = """
from gentwin.common.compiled import compiled

@compiled
def twice(value):
    return 2 * value

@compiled
def four_times(value):
    return twice(twice(value))

print(four_times(3))
"""


@pytest.mark.parametrize("has_home", [True, False])
def test_loops_run_where_their_folder_cannot_be_written(has_home, tmp_path):
    (script := tmp_path / "loops.py").write_text(LOOPS)
    (blocked := tmp_path / "__pycache__").touch()  # a file stops root too, as no permission does
    home = tmp_path / "home" if has_home else blocked
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    assert subprocess.check_output([sys.executable, script], env=environment).strip() == b"12"
    assert len(list(tmp_path.rglob("*.nbc"))) == (2 if has_home else 0)


CALLEE = """
from gentwin.common.compiled import compiled

GAIN, OFFSET = 2, 0

@compiled
def scaled(value):
    return GAIN * value
"""
CALLER = """
import callee
from callee import scaled
from gentwin.common.compiled import compiled

@compiled
def answer(value):
    return scaled(value) + callee.OFFSET

print(answer(3))
"""


def test_machine_code_follows_a_change_in_another_file(tmp_path):
    (caller := tmp_path / "caller.py").write_text(CALLER)

    def answer_with(callee):
        (tmp_path / "callee.py").write_text(callee)
        return int(subprocess.check_output([sys.executable, "-B", caller]))

    assert answer_with(CALLEE) == 6
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}
    assert answer_with(CALLEE) == 6
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")} == kept
    assert answer_with(CALLEE.replace("GAIN * value", "GAIN + value")) == 5
    assert answer_with(CALLEE.replace("2, 0", "4, 0")) == 12
    assert answer_with(CALLEE.replace("2, 0", "2, 1")) == 7
