"""pandas, imported when it is first used: that takes as long as all the rest of a screening."""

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
