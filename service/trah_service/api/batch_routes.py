"""Routes for batches."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from trah_schemas.job import Batch
from trah_service.api.context import NO_OPTIONS, Owner, Service
from trah_service.api.openapi import BATCH_BODY
from trah_service.api.refusals import json_response
from trah_service.api.submitting import IdempotencyKey, SubmitOptions, submit

router = APIRouter(prefix="/v1/batches", tags=["batches"])


@router.post("", status_code=202, response_model=Batch, openapi_extra=BATCH_BODY)
async def submit_batch(
    service: Service,
    owner: Owner,
    request: Request,
    options: Annotated[SubmitOptions, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Queue a list of jobs. An item with bad input becomes a failed job, and the others run."""
    batch_id = await submit(service, request, options, idempotency_key, is_batch=True)
    if isinstance(batch_id, Response):
        return batch_id
    batch = await service.store.batch(owner, batch_id)
    return json_response(batch.model_dump_json(), 202, {"Location": f"/v1/batches/{batch_id}"})


@router.get("/{batch_id}", dependencies=NO_OPTIONS)
async def get_batch(service: Service, owner: Owner, batch_id: str) -> Batch:
    """The id and status of each job, in the order posted."""
    return await service.store.batch(owner, batch_id)


@router.post("/{batch_id}/cancel", dependencies=NO_OPTIONS)
async def cancel_batch(service: Service, owner: Owner, batch_id: str) -> Batch:
    """Stop all its jobs that have not finished."""
    return await service.store.cancel_batch(owner, batch_id)


@router.delete("/{batch_id}", status_code=204, dependencies=NO_OPTIONS)
async def delete_batch(service: Service, owner: Owner, batch_id: str) -> None:
    """Stop and forget all its jobs."""
    await service.store.delete_batch(owner, batch_id)
    await service.discard_files()
