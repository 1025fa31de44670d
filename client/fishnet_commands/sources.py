"""What an argument names: a job, all jobs of a sweep, or a saved result."""

import csv
import re
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

from fishnet_client import Client, Job, Result, ServerError
from fishnet_client.files.text import expand_home
from fishnet_client.job import outline_of
from fishnet_commands.session import connect, tell

Source = Job | Path


class Sources(ExitStack):
    """Connects only once a job is named, since saved results need no server."""

    def __init__(self, url: str | None, data_dir: Path | None, redis: str | None) -> None:
        super().__init__()
        self._server = url, data_dir, redis

    @cached_property
    def client(self) -> Client:
        return self.enter_context(connect(*self._server, create=False))

    def named(self, given: Sequence[str]) -> list[Source]:
        found: list[Source] = []
        for one in given:
            path = saved_result(one)
            found += _results_in(path) if path else named_jobs(self.client, [one])
        return found


def is_sweep(given: str) -> bool:
    return given.strip().startswith("sweep-")


def saved_result(given: str) -> Path | None:
    """What has the form of an id is one, even beside a folder of that name: write ./ for that."""
    path = expand_home(given)
    is_id = re.fullmatch(r"(sweep-)?[0-9a-fA-F]{4,24}", given.strip())
    return path if not is_id and (path.exists() or path.suffix or "/" in given) else None


def _results_in(path: Path) -> list[Source]:
    """A sweep's folder stands for the results of its points, unless it also holds a result."""
    if (path / "result.npz").exists() or not (path / "sweep.csv").exists():
        return [path]
    with (path / "sweep.csv").open(encoding="utf-8-sig", newline="") as sheet:
        return [path / row["folder"] for row in csv.DictReader(sheet) if row.get("folder")] or [
            path
        ]


def sweep_jobs(client: Client, given: str) -> list[Job]:
    """In the order in which they were sent."""
    jobs = client.jobs(sweep=given.strip(), limit=None)[::-1]
    if not jobs or not all(job.info.get("sweep") for job in jobs):
        message = f"you have no sweep {given!r} at {client.url}: `fishnet jobs` lists your jobs"
        raise ServerError(message, 404)
    return jobs


def named_jobs(client: Client, ids: Sequence[str]) -> list[Job]:
    """All are found before any is touched, so that a mistyped id changes nothing."""
    found = (
        job
        for one in ids
        for job in (sweep_jobs(client, one) if is_sweep(one) else [client.job(one)])
    )
    return list({job.id: job for job in found}.values())


def about(source: Source) -> dict[str, Any]:
    """The `job`, its `spec` if that was kept, and the outline of its result if it has one."""
    if isinstance(source, Path):
        result = Result.load(source)
        shapes = {name: array.shape for name, array in result.arrays.items()}
        return result.metadata | {"shapes": shapes, "job": result.job, "spec": result.spec}
    outline = outline_of(source) if source.status == "succeeded" else {}
    return outline | {"job": source.info, "spec": _spec_if_kept(source)}


def _spec_if_kept(job: Job) -> dict[str, Any] | None:
    try:
        return job.spec
    except ServerError as error:
        if error.status != 410:
            raise
        tell(f"note: {error}")
        return None


def result_or_spec(source: Source) -> tuple[str, Result]:
    """A line that names it, and its result. A job that has none gives one with only its spec."""
    if isinstance(source, Path):
        return str(source), Result.load(source)
    line = "  ".join(filter(None, (source.id, source.status, source.info["name"])))
    if source.status == "succeeded":
        return line, source.result()
    return line, Result({}, provenance={"spec": source.spec})
