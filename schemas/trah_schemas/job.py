"""The bodies of the HTTP service's answers. Fields may be added in later releases; readers ignore unknown ones."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from trah_schemas.job_kinds import Kind
from trah_schemas.report import Iteration

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
FINAL_STATUSES: frozenset[str] = frozenset({"succeeded", "failed", "cancelled"})


class JobError(BaseModel):
    """Why a job failed or was stopped. Its result has the whole of it."""

    error_type: str = Field(description="As in the FailedOperation.")
    error_message: str = Field(description="The first 500 characters.")


class Job(BaseModel):
    """What the service knows of a job, without its input and result."""

    id: str = Field(description="Opaque and safe in a URL.")
    status: Status = Field(description="`succeeded`, `failed` and `cancelled` are final.")
    name: str | None = Field(None, description="The molecule's name: users' text.")
    formula: str | None = Field(
        None, description="Null, like all that describes the job, for a batch item that was refused."
    )
    method: str | None = Field(None, description="As the input spells it.")
    basis: str | None = Field(None, description="As the input spells it.")
    driver: str | None = Field(None, description="What is computed.")
    kind: Kind = Field("single", description="One calculation, or which job of many.")
    charge: int | None = Field(None, description="Null, like the next, for a job that store format 1 took in.")
    multiplicity: int | None = Field(None, description="2S + 1; of a ladder, the first.")
    n_atoms: int | None = Field(None, description="Ghost atoms count too.")
    n_basis_functions: int | None = Field(None, description="The size of the orbital basis.")
    queue: str = Field(description="Only workers of this queue take the job.")
    priority: int = Field(description="Among its owner's jobs, higher runs first.")
    time_limit: float | None = Field(None, description="The request's own limit on running time, in seconds.")
    unserved: bool = Field(False, description="It waits in a queue that no live worker takes jobs from.")
    batch_id: str | None = Field(None, description="The batch that it came in.")
    created_at: datetime = Field(description="When it was accepted.")
    started_at: datetime | None = Field(None, description="When its latest attempt began.")
    finished_at: datetime | None = Field(None, description="When it reached a final status.")
    attempts: int = Field(0, description="How many times a worker has started it.")
    worker: str | None = Field(None, description="The worker of the latest attempt.")
    resumed: bool = Field(False, description="The latest attempt went on from a checkpoint.")
    interruption: str | None = Field(None, description="Why it last went back to the queue.")
    activity: str | None = Field(None, description="What a running job does between iterations, such as its set-up.")
    n_iterations: int = Field(0, description="Iterations so far, over all attempts.")
    latest_iteration: Iteration | None = Field(None, description="The last of those.")
    energy: float | None = Field(None, description="In hartree, once it has succeeded.")
    error: JobError | None = Field(None, description="Once it has failed or was cancelled.")

    @property
    def done(self) -> bool:
        return self.status in FINAL_STATUSES


class StatusCounts(BaseModel):
    """How many jobs have each status."""

    queued: int = 0
    running: int = 0
    succeeded: int = 0
    failed: int = 0
    cancelled: int = 0


class JobPage(BaseModel):
    """Some of the caller's jobs: newest first, or in a search the best match."""

    jobs: list[Job]
    next_cursor: str | None = Field(description="Send it as `cursor` for the next page; null on the last.")
    counts: StatusCounts = Field(description="Of all the caller's jobs, whatever the filter.")


class BatchItem(BaseModel):
    """One job of a batch."""

    id: str = Field(description="A job id like any other.")
    status: Status | Literal["deleted"]


class Batch(BaseModel):
    """Jobs that were posted together."""

    id: str
    created_at: datetime
    done: bool = Field(description="No job of it is queued or running.")
    counts: StatusCounts
    jobs: list[BatchItem] = Field(description="In the order posted. An item that was refused is a failed job.")


class Limits(BaseModel):
    """What the service refuses to go past. The operator may set each."""

    max_body_bytes: int = Field(256 * 2**20, ge=1, description="Size of a request's body.")
    max_atoms: int = Field(1000, ge=1, description="Atoms of a molecule.")
    max_basis_functions: int = Field(10_000, ge=1, description="Functions of the orbital basis.")
    max_grid_points: int = Field(100_000_000, ge=1, description="Points of the DFT grid.")
    max_maxiter: int = Field(10_000, ge=1, description="The keyword `maxiter`.")
    max_n_starts: int = Field(256, ge=1, description="The keyword `n_starts`.")
    max_batch_size: int = Field(10_000, ge=1, description="Items of a batch.")
    max_queued_jobs: int = Field(100_000, ge=1, description="Queued jobs of one owner.")
    max_event_streams: int = Field(256, ge=1, description="Open event streams of one owner, at one API process.")


class QueueInfo(BaseModel):
    """A queue, over all owners."""

    name: str
    queued: int = Field(description="Jobs that wait.")
    running: int = Field(description="Jobs that run.")
    workers: int = Field(description="Live workers that take jobs from it.")
    unserved: bool = Field(False, description="Jobs wait, and there is no such worker.")


class Info(BaseModel):
    """Versions, limits and load of a service."""

    version: str = Field(description="Of trah-scf.")
    versions: dict[str, str] = Field(description="Of the libraries that it computes with.")
    store_format: int = Field(description="Version of the job store's format.")
    owner: str = Field(description="Whose jobs the caller sees.")
    tokens_required: bool
    limits: Limits
    retention_days: float | None = Field(description="How long finished jobs are kept; null: until deleted.")
    workers: int = Field(description="Live workers.")
    order: Literal["turns", "priority"] = Field("priority", description="Whether owners take turns.")
    queues: list[QueueInfo]
