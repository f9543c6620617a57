"""Read a YAML file into a schema, and word what is wrong with it."""

import difflib
import re
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gentwin.common.errors import InputError
from gentwin.params.schema import Params
from gentwin.params.upgrading import upgraded_content

Schema = TypeVar("Schema", bound=BaseModel)

_PASSWORD_IN_URL = re.compile(r"//.*@")


def load_params(path: Path) -> Params:
    """A file of an earlier format is upgraded in memory."""
    return validated(Params, upgraded_content(path), str(path))


def validated(schema: type[Schema], content: Any, source: str) -> Schema:
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        problems = error.errors()
        # A list whose only entry is wrong is also reported as empty, which would mislead.
        inner = {problem["loc"][:-1] for problem in problems}
        lines = [
            f"  {_describe(schema, problem)}"
            for problem in problems
            if not (problem["type"] == "too_short" and problem["loc"] in inner)
        ]
        raise InputError("\n".join([f"{source} needs correcting:", *lines])) from None


def _describe(schema: type[BaseModel], problem: ErrorDetails) -> str:
    location = problem["loc"]
    key = ".".join(map(str, location))
    if problem["type"] == "extra_forbidden":
        known = _keys_at(schema, location[:-1])
        close = difflib.get_close_matches(str(location[-1]), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        return f"{key}: unknown key; {hint}"
    if problem["type"] == "model_type":
        cause = "expected `key: value` lines"
    else:
        cause = problem["msg"].removeprefix("Value error, ").replace("Tuple", "List")
        cause = cause.replace("valid tuple", "list, such as [1, 2]")
    if not isinstance(problem["input"], dict):
        cause += f" (found {_PASSWORD_IN_URL.sub('//…@', repr(problem['input']))[:60]})"
    return f"{key}: {cause}" if key else cause


def _keys_at(schema: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        if field := schema.model_fields.get(str(part)):
            schema = _schema_within(field.annotation) or schema
    return [field.alias or name for name, field in schema.model_fields.items()]


def _schema_within(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_schema_within, get_args(annotation))), None)
