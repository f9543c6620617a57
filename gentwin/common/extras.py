"""How to add an optional dependency, in the way that gentwin itself was installed."""

import sys
from importlib.util import find_spec
from pathlib import Path

_UV_OPTIONS = "--compile-bytecode --constraints constraints.txt"
# It names every extra, since uv removes from a tool whatever the last install left out.
TOOL_INSTALL = f'uv tool install --python 3.11 {_UV_OPTIONS} ".[dask,modbus,mqtt]"'


def install_remedy(extra: str) -> str:
    if Path(sys.prefix, "uv-receipt.toml").exists():
        command = TOOL_INSTALL
    elif find_spec("pip") is None:  # uv's environments have none
        command = f'uv pip install {_UV_OPTIONS} ".[{extra}]"'
    else:
        command = f'pip install -c constraints.txt ".[{extra}]"'
    return f"In gentwin's source folder, run `{command}`."
