"""Serves the static files and the API's documentation page. Leaflet and Swagger UI come from their Python packages."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from daemon.access.permissions import OPEN
from daemon.access.problems import Problem
from daemon.console.rendering import render

router = APIRouter(dependencies=[OPEN])
_LIBRARY_FILES = {
    "xstatic.pkg.leaflet": ("data/leaflet.js", "data/leaflet.css"),
    "swagger_ui": ("static/swagger-ui-bundle.js", "static/swagger-ui.css"),
}


@router.get("/static/{name}")
def static_file(name: str, request: Request) -> Response:
    """A script, a style sheet or an image. The name is looked up in a fixed list, and never used as a path."""
    if (path := _files().get(name)) is None:
        raise Problem(404, "there is no such file")
    # A browser asks each time, so that an upgrade never meets an old script.
    response = FileResponse(path, stat_result=path.stat(), headers={"Cache-Control": "no-cache"})
    if request.headers.get("if-none-match") == response.headers["etag"]:
        return Response(status_code=304, headers={"Cache-Control": "no-cache"})
    return response


@router.get("/api/v1/docs")
def api_docs(request: Request) -> Response:
    """Swagger UI on the API's OpenAPI description."""
    return render(request, "api.html")


@cache
def _files() -> dict[str, Path]:
    """The path of each file that is served, by its name."""
    paths = list(Path(__file__).with_name("static").iterdir())
    for package, names in _LIBRARY_FILES.items():
        spec = find_spec(package)
        assert spec is not None
        assert spec.origin is not None
        paths += [Path(spec.origin).parent / name for name in names]
    return {path.name: path for path in paths}
