"""The JSON that the API answers with."""

import json
from datetime import UTC, datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from fishnet_workers.kinds.base import Cost

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Schema(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Failure(Schema):
    message: str


class SweepPoint(Schema):
    id: str
    point: dict[str, Any]
    """The values of the swept fields."""


class Job(Schema):
    id: str
    kind: str
    description: str
    """The model, the state, the size and the steps, in one line."""
    status: Status
    progress: float
    """From 0 to 1."""
    cached: bool
    """Whether the result existed already."""
    error: Failure | None
    name: str | None
    tags: list[str]
    notes: list[str]
    """What the client had to assume of the job's files."""
    sweep: SweepPoint | None
    owner: str
    key: str
    """The same for all jobs with the same result."""
    created_at: datetime
    finished_at: datetime | None
    waiting: str | None
    """Why the job is not advancing just now."""
    queue_position: int | None
    """1 for the job that starts next."""
    seconds_left: float | None

    @property
    def final(self) -> bool:
        return self.finished_at is not None

    @classmethod
    def of(cls, record: Any) -> Self:
        finished, left = record.get("finished"), record.get("seconds_left")
        sweep = record.get("sweep")
        return cls(
            **{name: record[name] for name in ("id", "kind", "status", "cached", "owner", "key")},
            progress=record["progress"],
            error=Failure(message=record["error"]) if "error" in record else None,
            name=record.get("name"),
            tags=list(record["tags"]),
            description=record.get("description", ""),
            notes=list(record.get("notes", ())),
            sweep=SweepPoint(id=sweep, point=json.loads(record["point"])) if sweep else None,
            created_at=datetime.fromtimestamp(record["created"], UTC),
            finished_at=datetime.fromtimestamp(finished, UTC) if finished else None,
            waiting=None if finished else _why_waiting(record),
            queue_position=record.get("position"),
            seconds_left=None if left is None else round(left, 1),
        )


def _why_waiting(record: Any) -> str | None:
    if record.get("outdated"):
        return "about to start again, since the server's numerics version has changed"
    if record["compiling"]:
        return "compiling a kernel, which each host does once"
    if record["running"]:
        return None
    if not record["slots"] and record.get("starting"):
        return "a worker is starting"
    if record.get("paused"):
        return "every worker has paused, since its tasks keep dying: `fishnet status` says why"
    if not record["slots"]:
        return "no worker is up: start one with `fishnet worker`"
    if "position" in record:
        return f"number {record['position']} in the queue"
    return "waiting for its next turn at a worker"


class JobPage(Schema):
    jobs: list[Job]
    next: str | None
    """The cursor of the next page."""


class Result(Schema):
    arrays: dict[str, Any]
    """Nested lists. A complex array gains a last axis [re, im]; a non-finite number is null."""
    shapes: dict[str, list[int]]
    meanings: dict[str, dict[str, str]]
    """The `long_name` and `units` of each array and summary entry."""
    summary: dict[str, Any]
    warnings: list[str]
    provenance: dict[str, Any]
    job: dict[str, Any]
    """The id, name, tags and dates of the job. Jobs of one spec share all the rest."""


class Estimate(Schema):
    gates: int
    core_seconds: float
    memory_bytes: int
    """For each worker process that takes part."""
    result_bytes: int

    @classmethod
    def of(cls, cost: Cost) -> Self:
        return cls(
            gates=int(cost.gates),
            core_seconds=cost.core_seconds,
            memory_bytes=int(cost.memory_bytes),
            result_bytes=int(cost.result_bytes),
        )


class Upload(Schema):
    id: str
    """The SHA-256 of the file, for the `id` of an `uploaded` state."""
    shape: list[int]


class Worker(Schema):
    id: str
    host: str
    pid: int
    cpu: str
    state: Literal["starting", "ready", "paused", "leaving", "incompatible"]
    slots: int
    busy: int
    numerics_version: int
    problem: str | None = None
    """Why it has paused."""


class Queue(Schema):
    queued: int
    running: int
    slots: int
    """Of the workers that take work."""
    busy: int


class Storage(Schema):
    jobs: int
    archive_bytes: int
    cache_bytes: int
    cache_limit_bytes: int
    disk_free_bytes: int
    unarchived: int
    """Results that are only in Redis so far."""
    problem: str | None
    """Why results cannot be archived."""


class Share(Schema):
    queued: int
    running: int
    storage_bytes: int


class ServerStatus(Schema):
    numerics_version: int
    workers: list[Worker]
    queue: Queue
    storage: Storage
    users: dict[str, Share]
    """Yourself; for an admin, everyone."""
    limits: dict[str, int]


class Pruned(Schema):
    jobs: int
    uploads: int
    orphans: int
    """Old files in the archive that the ledger does not know."""


class Health(Schema):
    status: Literal["ok"] = "ok"


class Refusal(Schema):
    detail: str


class Problem(Schema):
    loc: list[str | int]
    msg: str
    input: Any
    type: str


class Problems(Schema):
    detail: list[Problem]
