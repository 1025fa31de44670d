"""Sweeps. One is no more than the jobs that were sent with its id."""

import io
import json
from collections import Counter
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Response
from starlette.concurrency import run_in_threadpool

from fishnet_client.errors import SpecError
from fishnet_client.export import print_csv
from fishnet_client.sweeps import grid, sending, table
from fishnet_service import catalogue
from fishnet_service.api.openapi import SPEC_BODY, refusals
from fishnet_service.api.parameters import SweepId, Visit, Visiting
from fishnet_service.api.schemas import Estimate, Job, Schema
from fishnet_service.bodies import read_fields, read_spec
from fishnet_service.heavy import LIGHT_BYTES, LIGHT_JOBS, heavy
from fishnet_service.refusals import invalid
from fishnet_service.service import Service
from fishnet_service.stored import StoredResult

router = APIRouter(prefix="/v1/sweeps", tags=["sweeps"], responses=refusals())


class PlannedPoint(Schema):
    point: str
    """For the parameter `point` of `POST /v1/jobs`."""
    spec: str
    """For its body."""


class Plan(Schema):
    id: str
    """For the parameter `sweep` of `POST /v1/jobs`."""
    points: list[PlannedPoint]
    cost: Estimate
    """Of all points together."""


class Sweep(Schema):
    id: str
    jobs: list[Job]
    """In the order in which they were sent."""
    statuses: dict[str, int]
    """How many of them have each status."""


class Table(Schema):
    columns: dict[str, list[Any]]
    """Those of sweep.csv."""
    main: list[str]
    """The columns that the figure shows."""


@router.post("/plan", openapi_extra=SPEC_BODY, responses=refusals(413, 415))
async def plan_sweep(
    visit: Visiting,
    over: Annotated[list[str], Query(max_length=16, description="FIELD=V1,V2,…, as for --sweep.")],
) -> Plan:
    """Check every point of a sweep, and give the requests that would send it. Nothing is run."""
    return await run_in_threadpool(_plan, visit, await visit.json_body(), over)


def _plan(visit: Visit, body: bytes, over: list[str]) -> Plan:
    admission, limits = visit.service.admission, visit.service.limits
    fields = read_fields(body, limits)
    planned, costs = [], []
    try:
        points = grid.points(grid.parse(over))
        if not isinstance(fields, dict):
            raise SpecError("send the spec as a JSON object")
        if (size := len(points) * len(body)) > limits.max_body_bytes:
            what, remedy = "the points' specs have {} bytes", "use `fishnet submit --sweep`"
            raise HTTPException(413, limits.exceeded("max_body_bytes", what, size, remedy))
        heavy(len(points) > LIGHT_JOBS or size > LIGHT_BYTES)
        specs = [json.dumps(grid.spec_at(fields, point), default=str) for point in points]
    except (SpecError, RecursionError) as error:
        raise invalid(["query", "over"], None, str(error)) from None
    for point, spec in zip(points, specs, strict=True):
        try:
            cost = admission.estimate(
                read_spec(spec.encode(), limits), visit.user, within_limits=True
            )
        except HTTPException as refusal:
            raise _at_point(refusal, point) from None
        costs.append(Estimate.of(cost).model_dump())
        planned.append(PlannedPoint(point=sending.for_record(point), spec=spec))
    return Plan(id=sending.new_id(), points=planned, cost=Estimate(**sending.total(costs)))


def _at_point(refusal: HTTPException, point: grid.Point) -> HTTPException:
    problems: Any = refusal.detail
    for problem in problems if isinstance(problems, list) else ():
        problem["msg"] = f"at {grid.label(point)}: {problem['msg']}"
    return refusal


@router.get("/{id}", responses=refusals(404))
def get_sweep(visit: Visiting, sweep_id: SweepId) -> Sweep:
    """The jobs of a sweep."""
    jobs = _jobs(visit, sweep_id)
    return Sweep(id=sweep_id, jobs=jobs, statuses=Counter(job.status for job in jobs))


@router.get(
    "/{id}/table",
    response_model=Table,
    responses={200: {"content": {"text/csv": {}}}, **refusals(404)},
)
def get_table(
    visit: Visiting, sweep_id: SweepId, format: Literal["json", "csv"] = "json"
) -> Table | Response:
    """A row for each point, with the numbers of those that have finished."""
    rows = read_rows(visit, sweep_id)
    if format == "json":
        return Table(columns=table.columns(rows), main=table.main_numbers(rows))
    text = io.StringIO()
    print_csv(text, table.columns(rows))
    headers = {"Content-Disposition": 'attachment; filename="sweep.csv"'}
    return Response(text.getvalue(), 200, headers, "text/csv")


def _jobs(visit: Visit, sweep_id: str) -> list[Job]:
    filters: dict[str, Any] = {"owner": visit.user.scope, "facets": [f"sweep={sweep_id}"]}
    records, _ = catalogue.search(visit.service.ledger, grid.MOST_POINTS, **filters)
    if not records:
        raise HTTPException(404, "there is no such sweep: GET /v1/jobs gives each job's `sweep`")
    return [Job.of(record) for record in reversed(records)]


def read_rows(visit: Visit, sweep_id: str) -> list[table.Row]:
    jobs = _jobs(visit, sweep_id)
    heavy(len(jobs) > LIGHT_JOBS)
    return [_row(visit.service, job) for job in jobs]


def _row(service: Service, job: Job) -> table.Row:
    row = table.Row.of(job.sweep.point if job.sweep else {}, job.model_dump())
    if job.status != "succeeded":
        return row
    if not (file := service.store.open(f"results/{job.key}")):
        row.status, row.error = "lost", "the stored result is missing: run the sweep again"
        return row
    with file:
        result = StoredResult(file)

        def last_row(name: str) -> list[float]:
            (values,) = result.array(name).sliced("-1").blocks()
            return list(np.asarray(values).tolist())

        metadata = result.metadata()
        row.take(metadata["summary"], last_row)
    row.warnings = metadata["warnings"] + job.notes
    return row
