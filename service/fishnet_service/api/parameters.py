"""What several routes take from a request."""

import re
from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Path, Request
from starlette.concurrency import run_in_threadpool

from fishnet_client.job import SWEEP_ID
from fishnet_service import catalogue
from fishnet_service.api.schemas import Job
from fishnet_service.heavy import LIGHT_BYTES, heavy
from fishnet_service.service import Service
from fishnet_service.tokens import User
from fishnet_workers.errors import SetupError

ID_LENGTH = 24
SWEEP_ID_LENGTH = len("sweep-") + 12


class Visit:
    """A request, its user, and the service as that user may see it."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.service: Service = request.app.state.service
        self.user: User = request.scope["user"]

    def check_token(self) -> None:
        """Whatever lasts calls this as it goes, and so ends when its token is revoked."""
        try:
            self.request.scope["identify_again"]()
        except SetupError as error:
            raise HTTPException(503, str(error)) from None

    def job(self, job_id: str, operation: str = "job") -> Any:
        """Another user's job looks like one that does not exist."""
        answer = self.service.ledger(operation, id=job_id, owner=self.user.scope)
        if not answer:
            raise HTTPException(404, "there is no such job: GET /v1/jobs lists yours")
        return answer

    def whole_id(self, prefix: str) -> str:
        """The id of the user's only job that begins so. A prefix of no job stays as it is."""
        filters: dict[str, Any] = {"owner": self.user.scope, "prefix": prefix.lower()}
        jobs, _ = catalogue.search(self.service.ledger, 2, **filters)
        return _the_only([job["id"] for job in jobs], prefix)

    def whole_sweep_id(self, prefix: str) -> str:
        """The same for a sweep, though one that has exactly this id comes first."""
        ledger, owner = self.service.ledger, self.user.scope
        is_short = re.fullmatch(SWEEP_ID, prefix) and len(prefix) < SWEEP_ID_LENGTH
        if not is_short or catalogue.search(ledger, 1, owner=owner, facets=[f"sweep={prefix}"])[0]:
            return prefix
        terms = [f'"sweep":"{prefix}']
        jobs, _ = catalogue.search(ledger, 2, fold_sweeps=True, owner=owner, terms=terms)
        return _the_only([job["sweep"] for job in jobs], prefix)

    async def look_at(self, job_id: str) -> Job:
        self.check_token()
        return Job.of(await run_in_threadpool(self.job, job_id))

    async def body(self, media_type: str, limit: str, remedy: str) -> AsyncIterator[bytes]:
        """The body in pieces, up to the limit of that name."""
        headers, limits = self.request.headers, self.service.limits
        # No web page can send these types to another origin without asking it first.
        given = headers.get("content-type", "").partition(";")[0].strip().lower()
        if given not in (media_type, *_SYNONYMS.get(media_type, ())):
            raise HTTPException(415, f"send the body with the header `Content-Type: {media_type}`")

        def check(size: int, what: str) -> None:
            if size > getattr(limits, limit):
                raise HTTPException(413, limits.exceeded(limit, what, size, remedy))

        check(int(headers.get("content-length", 0)), "the body has {} bytes")
        received = 0
        async for piece in self.request.stream():
            received += len(piece)
            check(received, "the body has at least {} bytes")
            yield piece
        self.check_token()

    async def json_body(self) -> bytes:
        remedy = "send a large state to POST /v1/arrays"
        # An annex may need it again.
        self.request.scope["body"] = file = self.service.scratch_file()
        async for piece in self.body("application/json", "max_body_bytes", remedy):
            if file.tell() + len(piece) > LIGHT_BYTES:
                await run_in_threadpool(file.write, piece)
            else:
                file.write(piece)
        heavy(file.tell() > LIGHT_BYTES)
        file.seek(0)
        return file.read()


def _the_only(ids: list[str], prefix: str) -> str:
    if len(ids) > 1:
        raise HTTPException(
            404, f"several ids begin so, such as {' and '.join(ids)}: give more of the id"
        )
    return ids[0] if ids else prefix


_SYNONYMS = {"application/octet-stream": ("application/x-npy",)}


async def _visit(request: Request) -> Visit:
    return Visit(request)


Visiting = Annotated[Visit, Depends(_visit)]


async def _job_id(
    visit: Visiting,
    given: Annotated[str, Path(alias="id", description="The job's id, or a unique start of it.")],
) -> str:
    return given if len(given) >= ID_LENGTH else await run_in_threadpool(visit.whole_id, given)


JobId = Annotated[str, Depends(_job_id)]


def _sweep_id(
    visit: Visiting,
    given: Annotated[
        str,
        Path(alias="id", pattern=SWEEP_ID, description="The sweep's id, or a unique start of it."),
    ],
) -> str:
    return visit.whole_sweep_id(given)


SweepId = Annotated[str, Depends(_sweep_id)]
