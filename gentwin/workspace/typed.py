"""Turn a stored document back into the typed record that it was written from."""

import math
from dataclasses import is_dataclass
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter

Stored = TypeVar("Stored")


def typed(schema: type[Stored], content: Any) -> Stored:
    return TypeAdapter(schema).validate_python(_nan_for_null(content, schema))


def _nan_for_null(value: Any, hint: Any) -> Any:
    """JSON has no NaN, so null is a number that was not measured, unless its field may be None."""
    if get_origin(hint) in (Union, UnionType):
        options = get_args(hint)
        if value is None and NoneType in options and float not in options:
            return None
        hint = options[0]
    inner = get_args(hint) or (Any,)
    if isinstance(value, dict):
        fields = get_type_hints(hint) if is_dataclass(hint) else {}
        return {key: _nan_for_null(each, fields.get(key, inner[-1])) for key, each in value.items()}
    if isinstance(value, list):
        return [_nan_for_null(each, inner[0]) for each in value]
    return math.nan if value is None else value
