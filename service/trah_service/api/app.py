"""Puts the API together."""

from __future__ import annotations

from fastapi import FastAPI

from trah_service import web
from trah_service.api import batch_routes, event_routes, job_routes, read_route, service_routes, table_route
from trah_service.api.context import Context
from trah_service.api.gate import Gate
from trah_service.api.openapi import REFUSALS
from trah_service.api.refusals import handle_refusals


def create_app(context: Context) -> FastAPI:
    app = FastAPI(
        title="trah-scf",
        summary="SCF jobs that end in a verified minimum. Inputs and results are QCSchema.",
        version=service_routes.installed_version("trah-scf"),
        docs_url=None,
        redoc_url=None,
        lifespan=lambda _: context.running(),
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    for router in (
        job_routes.router,
        event_routes.router,
        batch_routes.router,
        read_route.router,
        table_route.router,
        service_routes.router,
    ):
        app.include_router(router, responses=REFUSALS)
    web.mount(app)
    handle_refusals(app)
    app.add_middleware(Gate, settings=context.settings)

    # Tokens are checked by the gate, which FastAPI does not see into.
    document = app.openapi()
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    if context.settings.owners_by_digest:
        document["security"] = [{"token": []}]
    return app
