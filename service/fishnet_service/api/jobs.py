"""Submit, follow, cancel and delete jobs."""

import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

import redis
from fastapi import APIRouter, Header, HTTPException, Query, Response
from fastapi.responses import StreamingResponse
from pydantic import StringConstraints
from pydantic_core import from_json
from starlette.concurrency import run_in_threadpool

from fishnet_client.job import MOST_NOTES, NOTE_CHARACTERS, SWEEP_ID
from fishnet_service.api.openapi import SPEC_BODY, refusals
from fishnet_service.api.parameters import JobId, Visit, Visiting
from fishnet_service.api.schemas import Estimate, Job
from fishnet_service.api.watch import until
from fishnet_service.bodies import read_spec
from fishnet_service.heavy import TooHeavyError, must_stay_light
from fishnet_service.refusals import invalid
from fishnet_workers import logs

router = APIRouter(prefix="/v1", tags=["jobs"], responses=refusals())

LOOK_SECONDS = 2.0
"""A waiter looks for itself this often, in case it missed an event."""
EVENT_SECONDS = 0.5
KEEP_ALIVE_SECONDS = 15

Note = Annotated[str, StringConstraints(max_length=NOTE_CHARACTERS)]
Wait = Annotated[
    float, Query(ge=0, le=60, description="Wait up to so many seconds for the job to finish.")
]


@router.post(
    "/jobs",
    openapi_extra=SPEC_BODY,
    response_model=Job,
    response_description="The job has finished.",
    responses={202: {"model": Job, "description": "It has not."}, **refusals(409, 413, 415)},
)
async def submit_job(
    visit: Visiting,
    response: Response,
    wait: Wait = 0,
    idempotency_key: Annotated[
        str | None, Header(description="A request that repeats this gets the same job.")
    ] = None,
    note: Annotated[
        list[Note] | None,
        Query(max_length=MOST_NOTES, description="Kept with the job, beside its warnings."),
    ] = None,
    sweep: Annotated[
        str | None, Query(pattern=SWEEP_ID, description="Jobs with one such id form a sweep.")
    ] = None,
    point: Annotated[
        str, Query(max_length=2000, description="The swept fields' values, as a JSON object.")
    ] = "{}",
) -> Job | Response:
    """Queue a spec. Identical specs share one computation and one result."""
    service = visit.service

    def admit(body: bytes) -> Job:
        spec = read_spec(body, service.limits)
        remarks = {"notes": note, "sweep": sweep, "point": _checked(point) if sweep else None}
        return Job.of(service.admission.submit(spec, visit.user, idempotency_key, **remarks))

    try:
        job = await run_in_threadpool(admit, await visit.json_body())
    except TooHeavyError:
        answer: Response = await visit.request.app.state.annexes.answer(visit.request)
        if answer.status_code >= 300:
            return answer
        job = Job.model_validate_json(bytes(answer.body))
    # An annex's place is not for waiting.
    if wait and not job.final and must_stay_light.get():
        # The job is accepted, and the caller must hear of it whatever happens next.
        with suppress(redis.RedisError, HTTPException):
            job = await _finished(visit, job.id, wait)
    response.status_code = 200 if job.final else 202
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


def _checked(point: str) -> str:
    with suppress(ValueError):
        values = from_json(point, allow_inf_nan=False)
        if isinstance(values, dict) and values:
            return json.dumps(values, allow_nan=False)
    raise invalid(["query", "point"], None, 'give the swept values, as in {"model.anisotropy": 2}')


@router.get("/jobs/{id}", responses=refusals(404))
async def get_job(visit: Visiting, job_id: JobId, wait: Wait = 0) -> Job:
    return await _finished(visit, job_id, wait)


async def _finished(visit: Visit, job_id: str, wait: float) -> Job:
    """The job once it is final, or as it stands after `wait` seconds."""
    deadline = time.monotonic() + wait
    with visit.request.app.state.watch.job(job_id) as changed:
        while True:
            job, left = await visit.look_at(job_id), deadline - time.monotonic()
            if job.final or left <= 0 or visit.service.stopping.is_set():
                return job
            await until(changed, min(left, LOOK_SECONDS))


@router.get(
    "/jobs/{id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}, **refusals(404)},
)
async def follow_job(visit: Visiting, job_id: JobId) -> Response:
    """Server-sent events: the job as JSON whenever it changes, until it is final."""
    await visit.look_at(job_id)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(_events(visit, job_id), 200, headers, "text/event-stream")


async def _events(visit: Visit, job_id: str) -> AsyncIterator[str]:
    sent, sent_at = None, time.monotonic()
    watching = visit.request.app.state.watch.job(job_id)
    with watching as changed, suppress(redis.RedisError, HTTPException):
        while not visit.service.stopping.is_set():
            job = await visit.look_at(job_id)
            if job != sent or time.monotonic() - sent_at > KEEP_ALIVE_SECONDS:
                yield ":\n\n" if job == sent else f"data: {job.model_dump_json()}\n\n"
                sent, sent_at = job, time.monotonic()
            if job.final:
                return
            await until(changed, EVENT_SECONDS if job.status == "running" else LOOK_SECONDS)


@router.post("/jobs/{id}/cancel", responses=refusals(404))
def cancel_job(visit: Visiting, job_id: JobId) -> Job:
    """Stop a job. One that has finished stays as it is."""
    job = Job.of(visit.job(job_id, "cancel"))
    logs.info("cancel asked", jobs=[job.id], by=visit.user.name, status=job.status)
    return job


@router.delete("/jobs/{id}", status_code=204, responses=refusals(404))
def delete_job(visit: Visiting, job_id: JobId) -> None:
    """Forget a job, and stop it if it runs. Its result goes with the last job that has it."""
    visit.job(job_id, "delete")
    logs.info("job deleted", jobs=[job_id], by=visit.user.name)


@router.post("/estimate", openapi_extra=SPEC_BODY, responses=refusals(413, 415))
async def estimate_cost(
    visit: Visiting,
    limits: Annotated[bool, Query(description="Refuse a spec that is past a limit.")] = False,
) -> Estimate:
    """What a spec would cost, without running it."""
    body, service = await visit.json_body(), visit.service
    cost = await run_in_threadpool(
        lambda: service.admission.estimate(
            read_spec(body, service.limits), visit.user, within_limits=limits
        )
    )
    return Estimate.of(cost)
