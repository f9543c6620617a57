"""Write values as YAML, and into params.yaml without disturbing its comments."""

import json
import re
from collections.abc import Mapping
from typing import Any

_KEY_LINE = re.compile(r"( *)(\w+):([^#]*)(#.*)?")
_PLAIN_KEY = re.compile(r"[^\W\d][\w .-]*")
# These name their own entries, so a new one replaces the template's whole.
_NAMED_ENTRIES = (("channels", "outputs"), ("channels", "commands"), ("limits",))


def inline_yaml(value: Any) -> str:
    """Text is always quoted, since a header may read as a number, a comment or a list."""
    if isinstance(value, Mapping):
        keys = (key if _PLAIN_KEY.fullmatch(str(key)) else inline_yaml(key) for key in value)
        entries = zip(keys, map(inline_yaml, value.values()), strict=True)
        return "{" + ", ".join(f"{key}: {each}" for key, each in entries) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline_yaml, value)) + "]"
    if isinstance(value, float):
        return f"{value:.10g}"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def block_yaml(values: Mapping[str, Any], levels: int, indent: str = "") -> list[str]:
    """The first `levels` of keys get lines of their own."""
    lines = []
    for key, value in values.items():
        if levels > 1 and isinstance(value, Mapping) and value:
            lines += [f"{indent}{key}:", *block_yaml(value, levels - 1, indent + "  ")]
        else:
            lines.append(f"{indent}{key}: {inline_yaml(value)}")
    return lines


def with_values(template: str, values: Mapping[str, Any]) -> str:
    """The template has every key on a line of its own, indented by two spaces a level."""
    lines: list[str] = []
    path: tuple[str, ...] = ()
    replaced: tuple[str, ...] | None = None
    for line in template.splitlines():
        if not (match := _KEY_LINE.fullmatch(line)):
            lines.append(line)
            continue
        indent, key, old, comment = match.groups()
        path = (*path[: len(indent) // 2], key)
        if replaced and path[: len(replaced)] == replaced:
            continue
        value: Any = values
        for part in path:
            value = value.get(part) if isinstance(value, Mapping) else None
        if value is not None and path in _NAMED_ENTRIES:
            lines += block_yaml({key: value}, 2, indent)
            replaced = path
        elif value is not None and old.strip():
            line = f"{indent}{key}: {inline_yaml(value)}"
            lines.append(f"{line:<{match.start(4) - 2}}  {comment}" if comment else line)
        else:
            lines.append(line)
    return "\n".join(lines) + "\n"
