"""Prefect's server, as `server.py` has uvicorn start it."""

from typing import Any

from gentwin.common.importing import without_collecting


def create_app() -> Any:
    with without_collecting():
        from prefect.server.api import server

        return server.create_app()
