"""Read a user's YAML file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from gentwin.common.errors import InputError

_NUMBER_SIGN = re.compile(r"[ \t]+#(\S*| )\d.*")  # "Set #2" holds no comment
_LONGEST_REMEMBERED = 65_536  # characters or bytes


def is_utf16(path: Path) -> bool:
    return path.read_bytes().startswith((b"\xff\xfe", b"\xfe\xff"))


def read_text(path: Path) -> str:
    """Of a file that `read_yaml` accepts, with its line ends as they are."""
    return path.read_bytes().decode("utf-16" if is_utf16(path) else "utf-8-sig")


def parse_yaml(text: str | bytes) -> Any:
    """Parsing is slow, and opening one twin asks for the same params.yaml several times."""
    return _parse(text) if len(text) > _LONGEST_REMEMBERED else deepcopy(_remembered(text))


def _parse(text: str | bytes) -> Any:
    return YAML(typ="safe", pure=True).load(text)


_remembered = lru_cache(maxsize=32)(_parse)


def read_yaml(path: Path) -> Any:
    """YAML 1.2, as DVC reads it, in UTF-8 or, with a byte-order mark, UTF-16."""
    with _explained(path, "indent with spaces and give each key once"):
        return parse_yaml(path.read_bytes())


def read_yaml_as_typed(path: Path) -> Any:
    """Every value is text, so 00123, 1e5 and 12:30 stay as they are."""
    advice = "indent with spaces, give each key once, and put text with a colon or a sign in quotes"
    with _explained(path, advice):
        text = read_text(path)
        root = YAML(typ="safe", pure=True).compose(text)
        return root and _as_typed(root, text)


def _as_typed(node: Node, text: str) -> Any:
    if isinstance(node, SequenceNode):
        return [_as_typed(entry, text) for entry in node.value]
    if isinstance(node, MappingNode):
        entries = {}
        for key, value in node.value:
            if (name := str(key.value)) in entries:
                raise MarkedYAMLError(problem=f"{name} is repeated", problem_mark=key.start_mark)
            entries[name] = _as_typed(value, text)
            if entries[name] is None and (rest := _NUMBER_SIGN.match(text, key.end_mark.index + 1)):
                entries[name] = rest[0].strip()
        return entries
    if isinstance(node, ScalarNode) and node.style:
        return node.value
    if rest := _NUMBER_SIGN.match(text, node.end_mark.index):
        return (node.value + rest[0]).strip()
    return None if node.tag == "tag:yaml.org,2002:null" else node.value


@contextmanager
def _explained(path: Path, advice: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            raise InputError(f"{path} is not readable YAML. Save it as UTF-8 text.") from None
        raise InputError(
            f"{path}, line {mark.line + 1}: {getattr(error, 'problem', 'not valid YAML')}. "
            f"Correct that line; {advice}."
        ) from None
