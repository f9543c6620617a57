"""The web application: the page, the API, and errors in words."""

from importlib import metadata
from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from gentwin.common.errors import GentwinError, WarmingUpError, describe_os_error
from gentwin.common.version import VERSION
from gentwin.live.feed import Feed
from gentwin.web.api import api_routes, json_response
from gentwin.web.champion import Champion
from gentwin.web.guard import UPLOAD_PATH, Guard
from gentwin.web.uploads import upload_routes

_STATIC = Path(__file__).with_name("static")
_PROBLEMS_NAMED = 5
_WHOLE_BODY = "The body must be a JSON object, sent as application/json"


def create_app(
    champion: Champion, feed: Feed, token: str | None, workbench: APIRouter | None = None
) -> FastAPI:
    """With the `workbench`'s routes, its page comes first and the display is at /display."""
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="gentwin",
        version=VERSION,
        summary="Forecast and screen load plans. Advisory only: it never replaces protection.",
        docs_url=None,
        redoc_url=None,
    )
    app.add_middleware(Guard, token=token, streamed=UPLOAD_PATH if workbench else None)
    if workbench:
        app.include_router(workbench)
    app.include_router(api_routes(champion, feed))
    app.include_router(upload_routes(champion))
    app.mount("/static", StaticFiles(directory=_STATIC))
    plotly = str(metadata.distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))

    @app.get("/health")
    def health() -> Response:
        """That the server answers, and with which version."""
        version = champion.version
        return json_response({"status": "ok", "version": version, "warning": champion.warning})

    @app.get("/display" if workbench else "/", include_in_schema=False)
    def page() -> Response:
        return FileResponse(_STATIC / "index.html")

    @app.get("/plotly.min.js", include_in_schema=False)
    def plotly_script() -> Response:
        return FileResponse(plotly)

    @app.get("/report", include_in_schema=False)
    def report() -> Response:
        return FileResponse(champion.report())

    def refuse(request: Request, error: Exception) -> Response:
        status_code, cause = _describe(error)
        cause = cause.encode(errors="backslashreplace").decode()
        return json_response({"error": cause, "version": champion.version}, status_code)

    for kind in (GentwinError, RequestValidationError, HTTPException, OSError):
        app.add_exception_handler(kind, refuse)
    return app


def _describe(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, str(error.detail)
    if isinstance(error, OSError):
        return 500, describe_os_error(error)
    if isinstance(error, RequestValidationError):
        problems = (
            f"{'.'.join(map(str, problem['loc'][1:])) or _WHOLE_BODY}: {problem['msg']}."
            for problem in error.errors()[:_PROBLEMS_NAMED]
        )
        return 422, " ".join(problems)
    return 409 if isinstance(error, WarmingUpError) else 422, str(error)
