"""The client: send specs to a server and get results back."""

import atexit
import os
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from typing import Any, Self

from fishnet_client.dates import moment
from fishnet_client.errors import FishnetError, ServerError
from fishnet_client.extras import service_module
from fishnet_client.files.text import expand_home
from fishnet_client.job import REDRAW, Job, job_path
from fishnet_client.progress import ProgressBar
from fishnet_client.result import Result
from fishnet_client.submission import SpecLike, Submission
from fishnet_client.transport import Transport, log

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
        unsent = deque(enumerate(specs))
        total = len(unsent)
        sent: deque[tuple[int, Job]] = deque()
        outcomes: dict[int, Result | FishnetError] = {}
        try:
            with ProgressBar(progress) as bar:
                while unsent or sent:
                    self._send_while_there_is_room(unsent, sent, outcomes, tags)
                    if not sent:
                        break
                    place, job = sent.popleft()
                    count = f"{len(outcomes)} of {total} jobs done"
                    try:
                        while not job.done:
                            bar.update((len(outcomes) + job.progress) / total, count)
                            job.refresh(wait=REDRAW)
                        outcomes[place] = job.result()
                    except FishnetError as error:
                        outcomes[place] = _of_one_spec(error)
        except KeyboardInterrupt:
            log.warning("The jobs go on. The same map joins them; client.jobs() lists them.")
            raise
        for place, outcome in sorted(outcomes.items()):
            if isinstance(outcome, FishnetError):
                log.warning("spec %d of the map has no result: %s", place, outcome)
        return [outcomes[place] for place in range(total)]

    def _send_while_there_is_room(
        self,
        unsent: deque[tuple[int, SpecLike]],
        sent: deque[tuple[int, Job]],
        outcomes: dict[int, Result | FishnetError],
        tags: Sequence[str] | None,
    ) -> None:
        while unsent:
            place, spec = unsent[0]
            try:
                sent.append((place, self.submit(spec, tags=tags)))
            except FishnetError as error:
                if isinstance(error, ServerError) and error.status == 429 and sent:
                    return
                outcomes[place] = _of_one_spec(error)
            unsent.popleft()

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
        where: Mapping[str, Any] | None = None,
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
            "where": [f"{field}={value}" for field, value in (where or {}).items()],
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


def _of_one_spec(error: FishnetError) -> FishnetError:
    """A map goes on after this error, unless every other spec would meet it too."""
    if isinstance(error, ServerError) and error.status in (None, 401):
        raise error
    return error
