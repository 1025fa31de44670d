"""The server itself: health, status, metrics and retention."""

import shutil
from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import PlainTextResponse

from fishnet_service.api.openapi import refusals
from fishnet_service.api.parameters import Visiting
from fishnet_service.api.schemas import Health, Pruned, Queue, ServerStatus, Share, Storage, Worker
from fishnet_service.store import describe_disk_error

router = APIRouter(tags=["server"], responses=refusals())


# It has threads of its own, so that it never waits behind downloads.
_HEALTH_CHECKS = CapacityLimiter(4)


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", openapi_extra={"security": []})
async def check_health(visit: Visiting) -> Health:
    """200 while users can be let in and their jobs accepted."""

    def check() -> None:
        visit.service.tokens.records()
        visit.service.ledger("has_room")
        try:
            visit.service.store.archive.try_writing()
        except OSError as error:
            cause = describe_disk_error(error)
            raise HTTPException(503, f"uploads and results cannot be stored: {cause}") from None

    await to_thread.run_sync(check, limiter=_HEALTH_CHECKS)
    return Health()


@router.get("/v1/status")
def get_status(visit: Visiting) -> ServerStatus:
    """Workers, queue, storage and limits."""
    service = visit.service
    status = service.ledger("status")
    workers = [Worker(**w, numerics_version=w["numerics"]) for w in service.ledger.workers()]
    for worker in workers:
        if worker.problem and not visit.user.admin:  # It may quote the job of another user.
            worker.problem = "its tasks kept failing, for a reason that an admin can see here"
    ready = [worker for worker in workers if worker.state == "ready"]
    return ServerStatus(
        numerics_version=status.get("numerics", 0),
        workers=sorted(workers, key=lambda worker: worker.id),
        queue=Queue(
            queued=status["queued"],
            running=status["running"],
            slots=sum(worker.slots for worker in ready),
            busy=sum(worker.busy for worker in ready),
        ),
        storage=Storage(
            jobs=status["jobs"],
            archive_bytes=status["totals"].get("archive_bytes", 0),
            cache_bytes=status["totals"].get("cache_bytes", 0),
            cache_limit_bytes=service.limits.cache_bytes,
            disk_free_bytes=shutil.disk_usage(service.store.archive.root.parent).free,
            unarchived=status["unarchived"],
            problem=service.store.disk.cause,
        ),
        users={
            name: Share(queued=u["queued"], running=u["running"], storage_bytes=u["bytes"])
            for name, u in sorted(status["users"].items())
            if visit.user.scope in (None, name)
        },
        limits=service.limits.model_dump(),
    )


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(visit: Visiting) -> Response:
    """For Prometheus."""
    text = visit.request.app.state.metrics.text()
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")


@router.post("/v1/prune")
def prune(
    visit: Visiting, older_than_days: Annotated[float, Query(ge=0, le=1e5)], dry_run: bool = False
) -> Pruned:
    """For admins: forget everyone's old jobs and uploads, and the results that only they held."""
    if not visit.user.admin:
        raise HTTPException(403, "only an admin can prune: delete your own jobs one by one")
    return Pruned(**visit.service.prune(older_than_days * 86400, dry_run=dry_run))
