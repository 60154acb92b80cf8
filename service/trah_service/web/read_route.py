"""POST /v1/read: the command line's file reader, for the page and for curl."""

from __future__ import annotations

import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field

from trah_schemas.failure import failed_operation
from trah_service.reading import Choices, ReadError, read_job

router = APIRouter()

_FILE = {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}}


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    method: str | None = Field(None, description="Needed, like `basis`, where the file holds only a molecule.")
    basis: str | None = Field(None, description="The basis set's name.")
    driver: str | None = Field(None, description="For a molecule alone the default is `energy`.")
    charge: int | None = Field(None, description="Wins over the file's, as every option does.")
    multiplicity: int | None = Field(None, description="2S + 1.")
    keyword: list[str] = Field([], description="`name=value`; may be repeated.")
    frame: int | None = Field(None, description="Of an XYZ file with several: 1 is the first, -1 the last.")
    name: str | None = Field(None, description="The molecule's name.")


@router.post(
    "/v1/read",
    summary="Turn an XYZ or JSON file into an AtomicInput",
    openapi_extra={"requestBody": _FILE},
    response_description="The AtomicInput. Nothing is queued, and its chemistry is checked only when it is submitted.",
)
async def read(request: Request, options: Annotated[ReadOptions, Query()]) -> Response:
    return await run_in_threadpool(_answer, await request.body(), options)


def _answer(data: bytes, options: ReadOptions) -> Response:
    choices = Choices(keywords=options.keyword, **options.model_dump(exclude={"keyword"}))
    try:
        return _json(read_job(data, choices), 200)
    except ReadError as error:
        return _json(failed_operation(None, "input_error", str(error)), 422)


def _json(value: object, status: int) -> Response:
    # A NaN in the file stays, so that the check of the job can name its field.
    return Response(json.dumps(value), status, media_type="application/json")
