"""pandas, imported when it is first used.

A step to screen needs none, and `gentwin screen` takes 0.9 s of CPU without it and 1.2 s with it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _OnFirstUse:
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _OnFirstUse()

__all__ = ["pd"]
