"""Read a user's YAML file."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from gentwin.common.errors import InputError


def is_utf16(path: Path) -> bool:
    return path.read_bytes().startswith((b"\xff\xfe", b"\xfe\xff"))


def read_text(path: Path) -> str:
    """Of a file that `read_yaml` accepts, with its line ends as they are."""
    return path.read_bytes().decode("utf-16" if is_utf16(path) else "utf-8-sig")


def parse_yaml(text: str | bytes) -> Any:
    return YAML(typ="safe", pure=True).load(text)


def read_yaml(path: Path) -> Any:
    """YAML 1.2, as DVC reads it, in UTF-8 or, with a byte-order mark, UTF-16."""
    try:
        return parse_yaml(path.read_bytes())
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
