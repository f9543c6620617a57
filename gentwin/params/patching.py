"""Set keys in a user's YAML, and leave every other character as it is."""

import re
from collections.abc import Mapping
from contextlib import suppress
from io import StringIO
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode

from gentwin.params.editing import block_yaml, inline_yaml
from gentwin.params.yaml_file import parse_yaml

Changes = Mapping[str, Any]  # by dotted key, such as "gates.standard_errors"


def patched_content(content: Any, changes: Changes) -> Any:
    for key, value in changes.items():
        content = _with_value(content, key.split("."), value)
    return content


def patched_text(text: str, changes: Changes) -> str:
    """Where aliases make one edit change two places, the file is written anew, less comments."""
    wanted = patched_content(parse_yaml(text), changes)
    newline = "\r\n" if "\r\n" in text else "\n"
    text = text.replace("\r\n", "\n").removesuffix("\n") + "\n"
    with suppress(YAMLError):
        for key, value in changes.items():
            root = YAML(typ="safe", pure=True).compose(text)
            text = _edit(text, root, key.split("."), value)
        if parse_yaml(text) == wanted:
            return text.replace("\n", newline)
    yaml, rewritten = YAML(), StringIO()
    yaml.dump(wanted, rewritten)
    return rewritten.getvalue()


def _with_value(content: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return value
    if not isinstance(content, dict | None):
        return content  # a mistake, which the schema will name
    content = content or {}
    return content | {keys[0]: _with_value(content.get(keys[0]), keys[1:], value)}


def _edit(text: str, mapping: Any, keys: list[str], value: Any) -> str:
    entry = _with_value(None, keys, value)
    if not isinstance(mapping, MappingNode):  # the file holds only comments
        return text + "".join(f"{line}\n" for line in block_yaml(entry, len(keys)))
    for key, old in mapping.value:
        if key.value == keys[0]:
            if keys[1:] and isinstance(old, MappingNode):
                return _edit(text, old, keys[1:], value)
            if not keys[1:] and _gains_a_first_entry(text, old, value):
                at, indent = old.start_mark.index, " " * old.start_mark.column
                return f"{text[:at]}- {inline_yaml(value[0])}\n{indent}{text[at:]}"
            start, stop = key.end_mark.index, _end_of_entry(text, key, old)
            return f"{text[:start]}: {inline_yaml(entry[keys[0]])}{text[stop:]}"
    if mapping.flow_style:
        at = _end_of_entry(text, *mapping.value[-1]) if mapping.value else _end(text, mapping) - 1
        return f"{text[:at]}{', ' * bool(mapping.value)}{inline_yaml(entry)[1:-1]}{text[at:]}"
    indent = " " * mapping.value[0][0].start_mark.column
    at = text.index("\n", _end(text, mapping) - 1) + 1
    # Deeper comment lines go on from the entry above.
    at += _length_at(text, at, rf"(?:{indent} +#.*\n)*")
    lines = "".join(f"{line}\n" for line in block_yaml(entry, len(keys), indent))
    return text[:at] + lines + text[at:]


def _gains_a_first_entry(text: str, old: Any, value: Any) -> bool:
    """A list of one entry to a line then keeps its lines, and their comments."""
    if not isinstance(old, SequenceNode) or old.flow_style or not isinstance(value, list):
        return False
    lines = " " * old.start_mark.column + text[old.start_mark.index : _end(text, old)]
    return bool(parse_yaml(lines) == value[1:])


def _end_of_entry(text: str, key: Any, value: Any) -> int:
    after_key: int = key.end_mark.index
    if isinstance(value, ScalarNode) and not value.value and not value.style:
        return after_key + _length_at(text, after_key, r"(?: *:)?")
    return _end(text, value)


def _end(text: str, node: Any) -> int:
    """The parser's own end of a block takes in the comments that follow it."""
    if isinstance(node, ScalarNode) or node.flow_style:
        return int(node.end_mark.index)
    last = node.value[-1]
    return _end_of_entry(text, *last) if isinstance(node, MappingNode) else _end(text, last)


def _length_at(text: str, start: int, pattern: str) -> int:
    match = re.match(pattern, text[start:])
    return match.end() if match else 0
