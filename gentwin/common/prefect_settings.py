"""Find the user's own Prefect server where Prefect would, without its seconds of importing."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from dotenv import dotenv_values

_URL, _PROFILES_PATH = "PREFECT_API_URL", "PREFECT_PROFILES_PATH"


def own_server_url(folder: Path = Path()) -> str | None:
    """For a process that runs in `folder`. The first place that names one counts, even if empty."""
    dotenv: Mapping[str, str | None] = {}
    with suppress(OSError, ValueError):
        dotenv = dotenv_values(folder / ".env")
    tables = (
        _toml(folder / "prefect.toml"),
        _at(_toml(folder / "pyproject.toml"), "tool", "prefect"),
    )
    paths = [each.get(_PROFILES_PATH) for each in (os.environ, dotenv)]
    paths += [_at(table, "profiles_path") for table in tables]
    home = Path(os.environ.get("PREFECT_HOME") or Path.home() / ".prefect")
    profiles = _toml(folder / str(next(filter(None, paths), home / "profiles.toml")))
    active = os.environ.get("PREFECT_PROFILE") or str(profiles.get("active"))
    urls = [
        url for each in (os.environ, dotenv) for key, url in each.items() if key.upper() == _URL
    ]
    urls += [_at(table, "api", "url") for table in tables]
    urls.append(_at(profiles, "profiles", active, _URL))
    return next((str(url) for url in urls if url is not None), None) or None


def _toml(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return tomllib.loads(path.read_text(encoding="utf-8"))
    return {}


def _at(table: Any, *keys: str) -> Any:
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table
