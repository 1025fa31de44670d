"""Commands that talk to a server: run, submit, jobs, get, cancel and estimate."""

import json
import shlex
import tempfile
from datetime import datetime
from enum import StrEnum
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fishnet_commands.session import (
    AsJson,
    DataDir,
    Redis,
    Url,
    Workers,
    connect,
    expanded,
    print_json,
    printable,
    reporting,
    tell,
    typed,
)

if TYPE_CHECKING:
    from fishnet_client import Client, Job, Result

app = typer.Typer()


def _keep_whole(context: typer.Context, tags: list[str] | None) -> list[str] | None:
    """FISHNET_TAG is one tag, as it is for `jobs`, though Typer splits it into words."""
    return [" ".join(tags)] if tags and not typed(context, "tags") else tags


Spec = Annotated[
    str,
    typer.Argument(help="A TOML, JSON or YAML file, an example's name, or - for standard input."),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="FIELD=VALUE",
        help="Change a field, as in model.anisotropy=0.5; with no value, remove it.",
    ),
]
Out = Annotated[
    Path,
    typer.Option(
        "--out", "-o", envvar="FISHNET_OUT", callback=expanded, help="The folder for the result."
    ),
]
Name = Annotated[str | None, typer.Option(envvar="FISHNET_NAME", help="A label for the job.")]
Tags = Annotated[
    list[str] | None,
    typer.Option(
        "--tag", envvar="FISHNET_TAG", callback=_keep_whole, help="A label to find the job by."
    ),
]
JobId = Annotated[str, typer.Argument(metavar="ID", help="The job's id.")]


class Status(StrEnum):
    queued = "queued"
    running = "running"
    succeeded = "succeeded"
    failed = "failed"
    cancelled = "cancelled"


@app.command()
def run(
    spec: Spec,
    out: Out = Path("out"),
    changes: Changes = None,
    name: Name = None,
    tags: Tags = None,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Run a spec, and write result.npz, result.json and result.png."""
    with reporting(as_json):
        fields = _read(spec, changes, url)
        _prepare(out)
        with connect(url, data_dir, redis, workers) as client:
            job = client.submit(fields, name=name, tags=tags)
            if workers == 0:
                _note_if_no_worker(client, job, "`fishnet worker`")
            result = _fetch(job, url, data_dir)
            _deliver(job, result, out, as_json)


@app.command()
def submit(
    spec: Spec,
    changes: Changes = None,
    name: Name = None,
    tags: Tags = None,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Queue a spec, and print the job's id."""
    with reporting(as_json):
        fields = _read(spec, changes, url)
        with connect(url, data_dir, redis) as client:
            job = client.submit(fields, name=name, tags=tags)
            remedy = "`fishnet worker`" if url else "`fishnet get` or `fishnet serve`"
            _note_if_no_worker(client, job, remedy)
        print(json.dumps(job.info, indent=2) if as_json else job.id)


@app.command()
def get(
    job_id: JobId,
    out: Out = Path("out"),
    partial: Annotated[
        bool,
        typer.Option(
            "--partial",
            envvar="FISHNET_PARTIAL",
            help="Take the samples finished so far, and do not wait.",
        ),
    ] = False,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Wait for a job, and write its result as `run` does."""
    with reporting(as_json):
        _prepare(out)
        with connect(url, data_dir, redis, 0 if partial else workers, create=False) as client:
            job = client.job(job_id)
            if workers == 0 and not partial:
                _note_if_no_worker(client, job, "`fishnet worker`")
            result = job.result(partial=True) if partial else _fetch(job, url, data_dir)
            _deliver(job, result, out, as_json)


@app.command()
def jobs(
    status: Annotated[
        Status | None,
        typer.Option(
            case_sensitive=False, envvar="FISHNET_STATUS", help="Only jobs in this state."
        ),
    ] = None,
    tag: Annotated[
        str | None, typer.Option(envvar="FISHNET_TAG", help="Only jobs with this tag.")
    ] = None,
    limit: Annotated[
        int, typer.Option(min=1, envvar="FISHNET_LIMIT", help="The most to list.")
    ] = 20,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """List your jobs, newest first."""
    with reporting(as_json):
        with connect(url, data_dir, redis, create=False) as client:
            found = client.jobs(status=status and status.value, tag=tag, limit=limit)
        if as_json:
            print_json([job.info for job in found])
        elif found:
            _print_table([["ID", "KIND", "STATUS", "SENT", "NAME", "TAGS"], *map(_row, found)])
        else:
            tell("no jobs")


@app.command()
def cancel(
    job_ids: Annotated[list[str], typer.Argument(metavar="ID...", help="The jobs' ids.")],
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Stop jobs."""
    with reporting(as_json):
        with connect(url, data_dir, redis, create=False) as client:
            found = [client.job(job_id) for job_id in job_ids]
            for job in found:
                job.cancel()
        if as_json:
            print_json([job.info for job in found])
        else:
            _print_table([[job.id, job.status] for job in found])


@app.command()
def estimate(
    spec: Spec,
    changes: Changes = None,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Tell what a spec would cost, without running it."""
    from rich.filesize import decimal

    from fishnet_client.progress import duration

    with reporting(as_json):
        fields = _read(spec, changes, url)
        with connect(url, data_dir, redis) as client:
            cost = client.estimate(fields)
        rows = [
            ["gates", f"{cost['gates']:.3g}"],
            ["time on one core", duration(cost["core_seconds"])],
            ["memory of a worker", decimal(cost["memory_bytes"])],
            ["size of the result", decimal(cost["result_bytes"])],
        ]
        if as_json:
            print_json(cost)
        else:
            _print_table(rows)


def _read(spec: str, changes: list[str] | None, url: str | None) -> dict[str, Any]:
    from fishnet_client.submission import Submission
    from fishnet_commands.spec_options import read_spec

    fields = read_spec(spec, changes or [], url)
    if not url:  # Refuse a bad spec before a server is started for it.
        Submission(fields).check()
    return fields


def _prepare(out: Path) -> None:
    """Find out before a long run, not after it, that its result has nowhere to go."""
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise OSError(f"cannot write in {out}: {error.strerror}. Name a folder with -o") from None


def _note_if_no_worker(client: "Client", job: "Job", remedy: str) -> None:
    if not job.done and not client.status()["workers"]:
        tell(f"note: no worker is up, so the job waits until {remedy} starts one")


def _fetch(job: "Job", url: str | None, data_dir: Path | None) -> "Result":
    from fishnet_client import ServerError

    try:
        if find_spec("matplotlib"):
            import_module("fishnet_client.figures")  # Matplotlib loads while the worker does.
        return job.result()
    except (KeyboardInterrupt, SystemExit, ServerError) as error:
        if isinstance(error, ServerError) and error.status:
            raise
        where = ["--url", url] if url else ["--data-dir", str(data_dir)] if data_dir else []
        which = shlex.join([job.id, *where])
        fate = "goes on" if url else "is kept, and goes on whenever this machine's server runs"
        tell(f"The job {fate}.\n  Get it back:  fishnet get {which}")
        tell(f"  Stop it:      fishnet cancel {which}")
        raise


def _deliver(job: "Job", result: "Result", out: Path, as_json: bool) -> None:
    from fishnet_client.result import brief

    files = [out / f"result.{suffix}" for suffix in ("npz", "json", "png")]
    result.save(files[0])
    files[1].write_text(json.dumps(result.metadata, indent=2) + "\n")
    files[2].unlink(missing_ok=True)  # Never leave another job's figure beside these numbers.
    if find_spec("matplotlib"):
        result.plot(files[2])
    else:
        files[2].write_bytes(job.figure(partial=result.partial))
    if as_json:
        print_json({**result.metadata, "job": job.info, "files": list(map(str, files))})
        return
    how = "partial result" if result.partial else "from the cache" if job.cached else "succeeded"
    print(f"{job.info['kind']} job {job.id}: {how}")
    rows = brief(result.summary).items()
    _print_table([["", name, text] for name, text in rows if not name.endswith("_names")])
    for warning in result.warnings:
        if warning not in job.notes:
            print(f"warning: {warning}")
    print(f"wrote {', '.join(map(str, files))}")


def _row(job: "Job") -> list[str]:
    sent = datetime.fromisoformat(job.info["created_at"]).astimezone()
    status = f"running {job.progress:.0%}" if job.status == "running" else job.status
    labels = [job.info["name"] or "", ", ".join(job.info["tags"])]
    return [job.id, job.info["kind"], status, f"{sent:%Y-%m-%d %H:%M}", *map(printable, labels)]


def _print_table(rows: list[list[str]]) -> None:
    """Plain columns that never wrap or shorten an id, so that grep and cut work on them."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
