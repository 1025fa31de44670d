"""Search for jobs, and get a job's spec back."""

from datetime import UTC
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from fishnet_client.dates import moment
from fishnet_client.errors import SpecError
from fishnet_service import catalogue
from fishnet_service.api.openapi import refusals
from fishnet_service.api.parameters import JobId, Visit, Visiting
from fishnet_service.api.schemas import Job, JobPage, Status
from fishnet_service.heavy import LIGHT_BYTES, heavy
from fishnet_service.refusals import invalid

router = APIRouter(prefix="/v1", tags=["jobs"], responses=refusals())

Day = Annotated[
    str | None, Query(description="A day, which is included, or a time. UTC unless it says so.")
]


@router.get("/jobs")
def list_jobs(
    visit: Visiting,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{0,14}$", description="The last page's `next`.")
    ] = None,
    status: Status | None = None,
    tag: str | None = None,
    kind: str | None = None,
    model: str | None = None,
    name: Annotated[str | None, Query(description="A part of the job's name.")] = None,
    since: Day = None,
    until: Day = None,
    where: Annotated[
        list[str] | None,
        Query(max_length=32, description="FIELD=VALUE, for a field of the spec."),
    ] = None,
    sweep: Annotated[str | None, Query(description="A sweep's id, or its start.")] = None,
    fold_sweeps: Annotated[bool, Query(description="List one job for each sweep.")] = False,
) -> JobPage:
    """Your jobs, newest first; for an admin, everyone's. A job must meet every filter."""
    indexed = {"status": status, "tag": tag, "sweep": sweep and visit.whole_sweep_id(sweep)}
    conditions = [f"{field}={text}" for field, text in (("kind", kind), ("model", model)) if text]
    try:
        terms = [catalogue.condition(text) for text in conditions + (where or [])]
        start = moment(since, zone=UTC).timestamp() if since else None
        end = moment(until, end=True, zone=UTC).timestamp() if until else None
    except SpecError as error:
        raise invalid(["query"], None, str(error)) from None
    jobs, more = catalogue.search(
        visit.service.ledger,
        limit,
        fold_sweeps=fold_sweeps,
        owner=visit.user.scope,
        facets=[f"{facet}={value}" for facet, value in indexed.items() if value],
        cursor=cursor or None,
        terms=terms,
        name=name or None,
        since=start,
        before=end,
    )
    return JobPage(jobs=list(map(Job.of, jobs)), next=str(jobs[-1]["serial"]) if more else None)


@router.get(
    "/jobs/{id}/spec",
    response_class=Response,
    responses={200: {"content": {"application/json": {}}}, **refusals(404, 410)},
)
def get_spec(visit: Visiting, job_id: JobId) -> Response:
    """The spec of a job in any status, as a body for `POST /v1/jobs`."""
    return Response(read_spec_of(visit, job_id), media_type="application/json")


def read_spec_of(visit: Visit, job_id: str) -> bytes:
    if not (file := catalogue.open_spec(visit.service.store, visit.job(job_id))):
        raise HTTPException(410, "the server no longer has this job's spec: use your own copy")
    with file:
        start = file.read(LIGHT_BYTES + 1)
        heavy(len(start) > LIGHT_BYTES)
        return start + file.read()
