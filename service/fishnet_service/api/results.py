"""Download a result, or one of its arrays."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import lru_cache, partial
from typing import IO, Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Response

from fishnet_client.specs import parse_spec
from fishnet_client.specs.problems import did_you_mean
from fishnet_engine.errors import PhysicsError
from fishnet_service import formats
from fishnet_service.api import schemas
from fishnet_service.api.downloads import stream
from fishnet_service.api.finding import read_spec_of
from fishnet_service.api.openapi import refusals
from fishnet_service.api.parameters import JobId, Visit, Visiting
from fishnet_service.heavy import heavy
from fishnet_service.refusals import invalid
from fishnet_service.service import Service
from fishnet_service.stored import StoredResult
from fishnet_service.uploads import StoredUploads
from fishnet_workers import kinds
from fishnet_workers.ledger.blobs import MissingBlobError
from fishnet_workers.packets import Packet
from fishnet_workers.results import conclude

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=refusals(404, 409, 410))

BINARY = "application/octet-stream"
MEDIA_TYPES = {
    "json": ("application/json",),
    "npz": (BINARY, "application/x-npz", "application/npz", "application/zip"),
    "npy": (BINARY, "application/x-npy", "application/npy"),
    "csv": ("text/csv",),
}

Partial = Annotated[
    bool, Query(alias="partial", description="Take the samples so far, if the job still runs.")
]


@router.get("/result", response_model=schemas.Result, responses={200: {"content": {BINARY: {}}}})
def get_result(
    visit: Visiting,
    job_id: JobId,
    format: Literal["json", "npz"] | None = None,
    arrays: Annotated[bool, Query(description="With false, JSON gives only shapes.")] = True,
    so_far: Partial = False,
) -> Response:
    """Arrays, summary, warnings and provenance. The format also follows `Accept`."""
    chosen = format or _negotiate(visit, "json", "npz")
    file = open_result(visit, job_id, so_far)
    if chosen == "json":
        job = schemas.Job.of(visit.job(job_id)).model_dump(mode="json")
        parts = formats.result_as_json(StoredResult(file), job, with_arrays=arrays)
        return _respond(visit, file, parts, chosen)
    return _download(visit, file, "result", chosen)


@router.get("/state", response_class=Response, responses={200: {"content": {BINARY: {}}}})
def get_state(visit: Visiting, job_id: JobId) -> Response:
    """The uploaded state that a job's spec names, as a .npy file."""
    state = json.loads(read_spec_of(visit, job_id)).get("state", {})
    if state.get("type") != "uploaded":
        raise HTTPException(409, "this job names no uploaded state: its spec is complete")
    name, store = f"uploads/{state['id']}", visit.service.store
    held = store.ledger("artifact", name=name, owner=visit.user.scope)
    if not (held and (file := store.open(name))):
        raise HTTPException(410, "the server no longer has this upload: use your own copy")
    return _download(visit, file, "state", "npy")


def _download(visit: Visit, file: IO[bytes], name: str, format: str) -> Response:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    response = _respond(
        visit, file, iter(partial(file.read, formats.CHUNK_BYTES), b""), format, name
    )
    response.headers["Content-Length"] = str(size)
    return response


@router.get("/result/{array}", responses={200: {"content": {BINARY: {}, "text/csv": {}}}})
def get_array(
    visit: Visiting,
    job_id: JobId,
    array: str,
    format: Literal["json", "npy", "csv"] | None = None,
    part: Annotated[
        str | None, Query(alias="slice", description="As in NumPy.", examples=["0:10"])
    ] = None,
    so_far: Partial = False,
) -> Response:
    """One array, or a slice of it. The format also follows `Accept`."""
    chosen = format or _negotiate(visit, "json", "npy", "csv")
    with ExitStack() as on_refusal:
        result = StoredResult(on_refusal.enter_context(open_result(visit, job_id, so_far)))
        if array not in result.names:
            hint, names = did_you_mean(array, result.names), ", ".join(result.names) or "none"
            raise HTTPException(404, f"the result has no such array: {hint}It has {names}")
        stored = result.array(array)
        try:
            stored = stored.sliced(part) if part else stored
        except ValueError as error:
            raise invalid(["query", "slice"], part, str(error)) from None
        if chosen == "csv" and len(stored.shape) > 2:
            message = f"CSV has two axes, and this has shape {stored.shape}: slice it, or use npy"
            raise invalid(["query", "format"], chosen, message)
        on_refusal.pop_all()
    encode = {"json": formats.as_json, "npy": formats.as_npy, "csv": formats.as_csv}[chosen]
    return _respond(visit, result.file, encode(stored), chosen, None if chosen == "json" else array)


def _negotiate(visit: Visit, *offered: str) -> str:
    """The format that `Accept` rates highest; the first, if it names none."""
    ratings: dict[str, float] = {}
    for entry in visit.request.headers.get("accept", "").lower().replace(" ", "").split(","):
        media_type, _, quality = entry.partition(";q=")
        try:
            ratings[media_type.partition(";")[0]] = float(quality or 1)
        except ValueError:
            continue
    return max(offered, key=lambda name: max(ratings.get(t, 0) for t in MEDIA_TYPES[name]))


def _respond(
    visit: Visit, file: IO[bytes], parts: Iterator[bytes], format: str, download: str | None = None
) -> Response:
    headers = {"Vary": "Accept", "Content-Type": MEDIA_TYPES[format][0]}
    if format == "csv":
        headers["Content-Type"] += "; charset=utf-8"
    if download:
        headers["Content-Disposition"] = f'attachment; filename="{download}.{format}"'
    return stream(visit, file, parts, headers)


def open_result(visit: Visit, job_id: str, so_far: bool) -> IO[bytes]:
    while True:
        job = visit.job(job_id)
        if job["status"] == "succeeded":
            break
        if "finished" in job:
            cause = f"failed ({job['error']})" if "error" in job else "was cancelled"
            raise HTTPException(409, f"the job {cause}, so it has no result")
        if not so_far:
            raise HTTPException(
                409,
                f"the job is {job['status']}: wait for it, or ask with partial=true for the "
                "samples so far",
            )
        try:
            return _partial(visit, job)
        except MissingBlobError:
            continue  # More has been folded meanwhile.
    if file := visit.service.store.open(f"results/{job['key']}"):
        return file
    raise HTTPException(
        410, "the stored result is damaged or missing: submit the spec again to recompute it"
    )


def _partial(visit: Visit, job: Any) -> IO[bytes]:
    ledger = visit.service.ledger
    folded = ledger("folded", key=job["key"])
    if not folded:
        raise MissingBlobError
    if "total" not in folded:
        raise HTTPException(409, "no block of samples has finished yet: ask again later")
    heavy()
    return io.BytesIO(_analysed(visit.service, job["key"], folded["total"]))


@lru_cache(maxsize=2)
def _analysed(service: Service, key: str, sums: str) -> bytes:
    """A page asks for a partial result's summary, figure and arrays one after another."""
    if not (spec := service.inputs.spec(key)):
        raise HTTPException(409, "the job has ended meanwhile: ask again")
    total = Packet.decode(service.ledger.blobs.read(sums))
    plan = kinds.plan(parse_spec(json.loads(spec)), StoredUploads(service.store))
    try:
        return conclude(plan, key, total, partial=True).getvalue()
    except PhysicsError as error:
        raise HTTPException(409, f"the samples so far give no result: {error}") from None
