"""Waiting for a job or a sweep, writing its files, and saying what came of it."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import typer

from fishnet_client import Client, Job, ServerError
from fishnet_client.result import brief
from fishnet_client.side_by_side import side_by_side
from fishnet_client.sweeps.grid import Point
from fishnet_commands import printing, writing
from fishnet_commands.session import Exit, print_json, tell


@dataclass
class Fetcher:
    client: Client
    out: Path
    as_json: bool
    url: str | None
    data_dir: Path | None
    workers: int | None
    partial: bool = False

    def job(self, job: Job, told: Sequence[str] = ()) -> None:
        """`told` are the notes that were printed when the job was sent."""
        with self._waiting("job", job.id, done=job.done):
            result = job.result(partial=self.partial)
        files = list(map(str, writing.write_result(job, result, self.out)))
        if self.as_json:
            print_json({**result.metadata, "job": job.info, "files": files})
            return
        how = (
            "partial result" if result.partial else "from the cache" if job.cached else "succeeded"
        )
        print(f"{job.info['kind']} job {job.id}: {how}")
        rows = brief(result.summary).items()
        printing.print_table(
            [["", name, text] for name, text in rows if not name.endswith("_names")]
        )
        printing.print_warnings([text for text in result.warnings if text not in told])
        print(f"wrote {', '.join(files)}")

    def sweep(
        self, sweep_id: str, points: Sequence[Point], senders: Sequence[Callable[[], Job]]
    ) -> None:
        """A point with no result stops no other, and shows only in the exit code at the end."""
        at_once = ((place, send()) for place, send in enumerate(senders))
        with self._waiting("sweep", sweep_id):
            finished = at_once if self.partial else side_by_side(senders, None)
            rows, files = writing.write_sweep(self.client, sweep_id, points, finished, self.out)
        if self.as_json:
            table = list(map(asdict, rows))
            print_json({"sweep": sweep_id, "points": table, "files": list(map(str, files))})
        else:
            print(
                f"{sweep_id}: {len(rows)} points, {sum(row.cached for row in rows)} from the cache"
            )
            printing.print_sweep(rows)
            print(f"wrote {files[0]}, {files[1]} and a folder for each result")
        if any(row.status not in ("succeeded", "queued", "running") for row in rows):
            raise typer.Exit(Exit.JOB_FAILED)

    @contextmanager
    def _waiting(self, what: str, its_id: str, *, done: bool = False) -> Iterator[None]:
        if self.workers == 0 and not (done or self.partial):
            note_if_no_worker(self.client, "`fishnet worker`")
        try:
            if find_spec("matplotlib"):
                import_module("fishnet_client.figures")  # Matplotlib loads while the worker does.
            yield
        except (KeyboardInterrupt, SystemExit, ServerError) as error:
            if isinstance(error, ServerError) and error.status:
                raise
            url, data_dir = self.url, self.data_dir
            where = ["--url", url] if url else ["--data-dir", str(data_dir)] if data_dir else []
            which = shlex.join([its_id, *where])
            fate = "goes on" if url else "is kept, and goes on whenever this machine's server runs"
            tell(f"The {what} {fate}.\n  Get it back:  fishnet get {which}")
            tell(f"  Stop it:      fishnet cancel {which}")
            raise


def note_if_no_worker(client: Client, remedy: str) -> None:
    if not client.status()["workers"]:
        tell(f"note: no worker is up, so the job waits until {remedy} starts one")
