"""The command line in this process, which spares each question a second or two of imports.

A refresh, a server and whatever waits for a lock need a real process: see `support.workspaces`.
"""

import json
from contextlib import chdir
from functools import cache
from unittest.mock import patch

from typer.main import get_command
from typer.testing import CliRunner

from gentwin.cli import app

# The runner would build every command's options anew for each call.
_built_once = cache(get_command)


def invoke(*words, cwd="."):
    """The runner's result, whatever the exit code. What would be a traceback is raised."""
    with chdir(cwd), patch("typer.testing._get_command", _built_once):
        return CliRunner().invoke(
            app, list(map(str, words)), catch_exceptions=False, prog_name="gentwin"
        )


def ask(*words, cwd=".", expect=0):
    done = invoke(*words, cwd=cwd)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.exit_code == expect, done.output
    return done


def ask_json(root, *words, expect=0):
    return json.loads(ask("-C", root, *words, "--json", expect=expect).stdout)
