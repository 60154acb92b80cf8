"""Every answer that is not a success is a FailedOperation."""

from __future__ import annotations

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from trah_schemas.failure import failed_operation
from trah_service.logs import log
from trah_service.store.archive import ArchiveUnavailable
from trah_service.store.connection import NotFound, StoreUnavailable
from trah_service.store.packing import short_text, to_json
from trah_service.store.parts import PartLost

_RETRY_AFTER = {429: "10", 503: "2"}


class Refusal(HTTPException):
    def __init__(self, status: int, field: str, cause: str) -> None:
        super().__init__(status, f"{field}: {cause}")


def json_response(text: bytes | str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(text, status, headers, media_type="application/json")


def refusal_response(status: int, message: str, headers: dict[str, str] | None = None) -> Response:
    headers, error_type = dict(headers or {}), "unknown_error" if status in (410, 500) else "input_error"
    if status in _RETRY_AFTER:
        headers["Retry-After"], error_type = _RETRY_AFTER[status], "resource_error"
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    return json_response(to_json(failed_operation(None, error_type, short_text(message, 2000))), status, headers)


def _allowed_methods(app: FastAPI, path: str) -> str:
    """Starlette names only those of the first route that has the path."""
    routes = [methods for pattern, methods in app.openapi()["paths"].items() if compile_path(pattern)[0].match(path)]
    found = {method.upper() for methods in routes for method in methods} or {"GET"}
    return ", ".join(sorted(found | ({"HEAD"} if "GET" in found else set())))


def handle_refusals(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        message = error.detail
        if not isinstance(error, Refusal):
            message = f"{request.method} {request.scope['path']}: {message.lower()}; /docs lists the routes"
        headers = dict(error.headers or {})
        if error.status_code == 405:
            headers["Allow"] = _allowed_methods(app, request.scope["path"])
        return refusal_response(error.status_code, message, headers)

    @app.exception_handler(RequestValidationError)
    async def bad_option(_: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        cause = "this route has no such option" if first["type"] == "extra_forbidden" else first["msg"]
        if first["type"] == "string_pattern_mismatch" and first["loc"][-1] == "queue":
            cause = "a name has up to 40 small letters, digits, - and _, and begins with a letter or a digit"
        return refusal_response(422, f"{first['loc'][-1]}: {cause}")

    @app.exception_handler(NotFound)
    async def unknown_id(_: Request, __: NotFound) -> Response:
        return refusal_response(404, "id: you have no job or batch with this id")

    @app.exception_handler(PartLost)
    async def part_lost(request: Request, error: PartLost) -> Response:
        log.error("a job's stored data is missing or damaged", cause=str(error), **request.path_params)
        # Not a 5xx, which clients and proxies try again.
        return refusal_response(410, f"results: {error}")

    @app.exception_handler(ArchiveUnavailable)
    async def files_away(_: Request, error: ArchiveUnavailable) -> Response:
        log.error("a finished job's files cannot be read", cause=str(error))
        return refusal_response(503, "results: this job's files cannot be read; the service's log says why")

    @app.exception_handler(StoreUnavailable)
    async def store_away(_: Request, __: StoreUnavailable) -> Response:
        # The cause, which can hold the store's address, goes to the operator's log through the dispatcher.
        return refusal_response(503, "store: the job store is away or full; try again shortly")

    @app.exception_handler(ClientDisconnect)
    async def cut_short(_: Request, __: ClientDisconnect) -> Response:
        return refusal_response(400, "body: the connection closed before its end")
