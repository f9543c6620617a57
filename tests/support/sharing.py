"""Costly results that the test processes make once between them."""

import os
import pickle
from pathlib import Path

from filelock import FileLock

FOLDER_VARIABLE = "GENTWIN_TESTS_SHARE"


def once_a_run(name, make):
    """Every call gets the first call's result. Outside pytest nothing is shared."""
    if FOLDER_VARIABLE not in os.environ:
        return make
    path = Path(os.environ[FOLDER_VARIABLE]) / name

    def shared(*arguments):
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                path.write_bytes(pickle.dumps(make(*arguments)))
            return pickle.loads(path.read_bytes())

    return shared
