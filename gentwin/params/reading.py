"""Read a YAML file into a schema, and word what is wrong with it."""

import difflib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from gentwin.errors import InputError
from gentwin.params.schema import Params

Schema = TypeVar("Schema", bound=BaseModel)


def load_params(path: Path) -> Params:
    content = read_yaml(path)
    version = content.get("format_version", 1) if isinstance(content, dict) else 1
    if isinstance(version, int) and version > 1:
        raise InputError(
            f"{path} has format version {version}, and this gentwin reads up to 1. Upgrade gentwin."
        )
    return validated(Params, {} if content is None else content, str(path))


def read_yaml(path: Path) -> Any:
    """YAML 1.2, as DVC reads it, in UTF-8 or, with a byte-order mark, UTF-16."""
    try:
        return YAML(typ="safe", pure=True).load(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            raise InputError(f"{path} is not readable YAML. Save it as UTF-8 text.") from None
        raise InputError(
            f"{path}, line {mark.line + 1}: {getattr(error, 'problem', 'not valid YAML')}. "
            "Correct that line; indent with spaces and give each key once."
        ) from None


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
        cause += f" (found {repr(problem['input'])[:60]})"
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
