"""Read a user's YAML file."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from gentwin.errors import InputError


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
