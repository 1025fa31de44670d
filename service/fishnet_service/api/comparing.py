"""Jobs side by side."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query

from fishnet_client import Result, comparison
from fishnet_client.fields import spelt_out
from fishnet_service.api.finding import read_spec_of
from fishnet_service.api.openapi import refusals
from fishnet_service.api.parameters import ID_LENGTH, Visit, Visiting
from fishnet_service.api.results import open_result
from fishnet_service.api.schemas import Job, Schema
from fishnet_service.stored import StoredResult

router = APIRouter(prefix="/v1", tags=["results"], responses=refusals(404, 409, 410))


class Comparison(Schema):
    jobs: list[Job]
    fields: dict[str, list[str]]
    """Each job's value of every field in which the specs differ."""
    summary: dict[str, list[dict[str, Any]]]
    """Each job's `value`, its `error`, and `sigmas`: its distance from the first job's value, in
    standard errors of that difference."""
    notes: list[str]


def _compared(
    visit: Visiting,
    job: Annotated[
        list[str],
        Query(
            min_length=2, max_length=comparison.MOST_COMPARED, description="An id, or its start."
        ),
    ],
) -> list[Job]:
    ids = [given if len(given) >= ID_LENGTH else visit.whole_id(given) for given in job]
    return [Job.of(visit.job(job_id)) for job_id in ids]


Compared = Annotated[list[Job], Depends(_compared)]


@router.get("/comparison")
def compare_jobs(visit: Visiting, jobs: Compared) -> Comparison:
    """The fields in which jobs differ, and how far apart the numbers of their summaries lie."""
    return Comparison(jobs=jobs, **comparison.compare([outline(visit, job) for job in jobs]))


def outline(visit: Visit, job: Job) -> Result:
    """A job's result without its arrays. A job that has no result gives only its spec."""
    if job.status != "succeeded":
        return Result({}, provenance={"spec": spelt_out(json.loads(read_spec_of(visit, job.id)))})
    with open_result(visit, job.id, False) as file:
        stored = StoredResult(file).metadata()
    return Result({}, stored["summary"], stored["warnings"] + job.notes, stored["provenance"])
