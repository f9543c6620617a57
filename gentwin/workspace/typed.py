"""Turn a stored document back into the typed record that it was written from."""

import math
from typing import Any, TypeVar

from pydantic import TypeAdapter

_OPTIONAL = ("champion", "hankel", "hybrid", "champion_test")  # keys whose null means none

Stored = TypeVar("Stored")


def typed(schema: type[Stored], content: Any) -> Stored:
    return TypeAdapter(schema).validate_python(_nan_for_null(content))


def _nan_for_null(value: Any) -> Any:
    """JSON has no NaN, so a number that could not be measured was stored as null."""
    if isinstance(value, dict):
        return {
            k: v if k in _OPTIONAL and v is None else _nan_for_null(v) for k, v in value.items()
        }
    if isinstance(value, list):
        return list(map(_nan_for_null, value))
    return math.nan if value is None else value
