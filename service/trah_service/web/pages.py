"""Serves the files in `static`. They hold no data, so they need no token."""

from __future__ import annotations

from pathlib import Path

from fastapi import FastAPI
from starlette.middleware.gzip import GZipMiddleware
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

STATIC = Path(__file__).with_name("static")

_HEADERS = {
    # The browser itself then refuses a CDN, and any script that users' text might smuggle in.
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    # Ask each time, so that an upgrade never mixes old and new scripts; an unchanged file costs a 304.
    "Cache-Control": "no-cache",
}


class _Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def mount(app: FastAPI) -> None:
    """Add `/`, `/docs` and `/static`. Create the app with `docs_url=None`: FastAPI's own page loads from a CDN."""

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(STATIC / "index.html", headers=_HEADERS)

    @app.get("/docs", include_in_schema=False)
    async def api_documentation() -> FileResponse:
        return FileResponse(STATIC / "docs.html", headers=_HEADERS)

    app.mount("/static", GZipMiddleware(_Assets(directory=STATIC), compresslevel=5), name="static")
