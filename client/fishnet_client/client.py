"""The client: send specs to a server and get results back."""

import atexit
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from fishnet_client.dates import moment
from fishnet_client.errors import FishnetError, ServerError
from fishnet_client.extras import require, service_module
from fishnet_client.files.text import expand_home
from fishnet_client.job import Job, job_path
from fishnet_client.result import Result
from fishnet_client.side_by_side import of_one_job, side_by_side
from fishnet_client.submission import SpecLike, Submission
from fishnet_client.sweeps import grid, table
from fishnet_client.sweeps.dataset import dataset
from fishnet_client.sweeps.sending import Sweep
from fishnet_client.transport import Transport, log

if TYPE_CHECKING:
    from xarray import Dataset

DEFAULT_URL = "http://127.0.0.1:8000"
PAGE = 100


class Client:
    """A connection to a server, by default at `FISHNET_URL` with the token `FISHNET_TOKEN`.

    A request that meets a lost connection or a busy server is repeated for `patience` seconds.
    """

    def __init__(
        self, url: str | None = None, *, token: str | None = None, patience: float = 300
    ) -> None:
        self._transport = Transport(
            url or os.environ.get("FISHNET_URL") or DEFAULT_URL,
            os.environ.get("FISHNET_TOKEN") if token is None else token,
            patience,
        )
        self._resources = ExitStack()
        self._resources.callback(self._transport.close)

    @classmethod
    def embedded(
        cls,
        data_dir: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        redis: str | None = None,
    ) -> Self:
        """Start a server on this machine, which stops when the client closes or Python exits.

        A server that already runs on the data directory is used, and stays for its other users.
        `redis`, by default `FISHNET_REDIS`, is the URL of an outside Redis to keep the jobs in.
        """
        stack = service_module("stack")
        directory = None if data_dir is None else expand_home(data_dir)
        with ExitStack() as starting:
            server = starting.enter_context(stack.embedded(directory, workers, redis))
            client = cls(server.url, token=server.token)
            client._transport.revive = server.revive
            client._resources.push(starting.pop_all())
        atexit.register(client.close)
        return client

    @property
    def url(self) -> str:
        """The server's address, which is also that of its dashboard."""
        return self._transport.url

    def __repr__(self) -> str:
        return f"<Client of {self.url}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        atexit.unregister(self.close)
        self._resources.close()

    def run(
        self,
        spec: SpecLike,
        *,
        name: str | None = None,
        tags: Sequence[str] | None = None,
        timeout: float | None = None,
        progress: bool | None = None,
    ) -> Result:
        """Submit a spec and wait for its result."""
        return self.submit(spec, name=name, tags=tags).result(timeout=timeout, progress=progress)

    def submit(
        self, spec: SpecLike, *, name: str | None = None, tags: Sequence[str] | None = None
    ) -> Job:
        """Queue a spec and return at once. A name and tags replace the spec's own."""
        submission = Submission(spec)
        for note in submission.notes:
            log.warning("%s", note)
        submission.label(name, tags)
        return submission.send(self._transport)

    def map(
        self,
        specs: Iterable[SpecLike],
        *,
        tags: Sequence[str] | None = None,
        progress: bool | None = None,
    ) -> list[Result | FishnetError]:
        """Run specs side by side. One that is refused or fails gives its error in its place."""
        senders = [partial(self.submit, spec, tags=tags) for spec in specs]
        outcomes: dict[int, Result | FishnetError] = {}
        with _going_on("map"):
            for place, job in side_by_side(senders, progress):
                try:
                    outcomes[place] = job if isinstance(job, FishnetError) else job.result()
                except FishnetError as error:
                    outcomes[place] = of_one_job(error)
        for place, outcome in sorted(outcomes.items()):
            if isinstance(outcome, FishnetError):
                log.warning("spec %d of the map has no result: %s", place, outcome)
        return [outcomes[place] for place in range(len(senders))]

    def sweep(
        self,
        spec: SpecLike,
        over: Mapping[str, Iterable[Any]],
        *,
        name: str | None = None,
        tags: Sequence[str] | None = None,
        progress: bool | None = None,
    ) -> "Dataset":
        """Run a spec at each point of a grid, such as {"model.anisotropy": [0.5, 1, 2]}.

        The dataset lies over the swept fields. It has the summary's numbers, each point's `status`,
        `warnings`, `error` and `job`, and the arrays whose coordinates are the same at all points.
        """
        require("xarray", extra="export")
        sweep = Sweep(spec, over, name, tags)
        with _going_on("sweep"):
            finished = side_by_side(sweep.senders(self._transport), progress)
            outcomes = {place: table.outcome(sweep.points[place], job) for place, job in finished}
        rows, results = zip(*(outcomes[place] for place in sorted(outcomes)), strict=True)
        for row in rows:
            if row.status != "succeeded":
                log.warning("%s has no result: %s", grid.label(row.point), row.error or row.status)
        if warned := sum(bool(row.warnings) for row in rows):
            log.warning(
                "%d of %d points have warnings: see the variable warnings", warned, len(rows)
            )
        return dataset(rows, results).assign_attrs(sweep=sweep.id)

    def job(self, job_id: str) -> Job:
        """The job with this id, or whose id alone begins so, wherever it was sent from."""
        try:
            info = self._transport.json("GET", job_path(job_id)) if job_id.strip(". ") else None
        except ServerError as error:
            if error.status != 404 or "several ids" in str(error):
                raise
            info = None
        if info is None:
            raise ServerError(
                f"you have no job {job_id!r} at {self.url}: `fishnet jobs` and client.jobs() "
                "list yours",
                404,
            )
        return Job(self._transport, info)

    def jobs(
        self,
        *,
        status: str | None = None,
        tag: str | None = None,
        kind: str | None = None,
        model: str | None = None,
        name: str | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
        where: Mapping[str, Any] | Sequence[str] | None = None,
        sweep: str | None = None,
        limit: int | None = 100,
    ) -> list[Job]:
        """Your jobs that meet every filter, newest first; with `limit=None`, all of them.

        `name` is a part of the name, and `where` gives fields of the spec, as in
        {"model.anisotropy": 0.5}. The days `since` and `until` are included.
        """
        filters = {
            "status": status,
            "tag": tag,
            "kind": kind,
            "model": model,
            "name": name,
            "since": since and moment(since).isoformat(),
            "until": until and moment(until, end=True).isoformat(),
            "where": [f"{k}={v}" for k, v in where.items()]
            if isinstance(where, Mapping)
            else where,
            "sweep": sweep,
        }
        found: list[Job] = []
        cursor = None
        while limit is None or len(found) < limit:
            size = PAGE if limit is None else min(PAGE, limit - len(found))
            query = filters | {"limit": size, "cursor": cursor}
            params = {key: value for key, value in query.items() if value is not None}
            page = self._transport.json("GET", "/v1/jobs", params=params)
            found += [Job(self._transport, info) for info in page["jobs"]]
            if (cursor := page["next"]) is None:
                break
        return found

    def estimate(self, spec: SpecLike) -> dict[str, Any]:
        """What a spec would cost: gates, core_seconds, memory_bytes and result_bytes."""
        return Submission(spec).estimate(self._transport)

    def status(self) -> dict[str, Any]:
        """The server's workers, queue and storage."""
        return self._transport.json("GET", "/v1/status")


@contextmanager
def _going_on(call: str) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        log.warning("The jobs go on. The same %s joins them; client.jobs() lists them.", call)
        raise
