"""Routes about the service itself."""

from functools import cache
from importlib.metadata import version

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from trah_schemas.job import Info, QueueInfo
from trah_service.api.context import NO_OPTIONS, Owner, Service
from trah_service.api.metrics import Snapshot, live_workers
from trah_service.store.connection import STORE_FORMAT

router = APIRouter(tags=["service"], dependencies=NO_OPTIONS)

installed_version = cache(version)


@router.get("/v1/info")
async def get_info(service: Service, owner: Owner) -> Info:
    """Versions, limits, queues and workers."""
    queues, settings = await service.store.queues(), service.settings
    return Info(
        version=installed_version("trah-scf"),
        versions={name: installed_version(name) for name in ("pyscf", "numpy", "qcelemental", "qcengine")},
        store_format=STORE_FORMAT,
        owner=owner,
        tokens_required=bool(settings.owners_by_digest),
        limits=settings.limits,
        retention_days=settings.retention_days,
        order=settings.order,
        workers=live_workers(queues),
        queues=[
            QueueInfo(name=q.name, queued=q.queued, running=q.running, workers=len(q.workers), unserved=q.unserved)
            for q in queues
        ],
    )


@router.get("/healthz", openapi_extra={"security": []})
async def check_health() -> dict[str, str]:
    """The API process answers."""
    return {"status": "ok"}


@router.get("/readyz", openapi_extra={"security": []})
async def check_readiness(service: Service) -> dict[str, str]:
    """The job store takes writes."""
    await service.store.probe()
    return {"status": "ready"}


@router.get("/metrics", responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(service: Service) -> Response:
    """Queue depth, waiting and running time, outcomes, live workers and the store's size, for Prometheus."""
    snapshot = Snapshot(await service.store.queues(), *await service.store.metrics(), await service.store.memory())
    return PlainTextResponse(generate_latest(snapshot), media_type=CONTENT_TYPE_PLAIN_0_0_4)
