"""Commands that find jobs again: jobs, show, compare, cancel and delete."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from fishnet_commands.options import JobIds, Out
from fishnet_commands.session import (
    AsJson,
    DataDir,
    Redis,
    Url,
    connect,
    print_json,
    reporting,
    tell,
)

app = typer.Typer()


class Status(StrEnum):
    queued = "queued"
    running = "running"
    succeeded = "succeeded"
    failed = "failed"
    cancelled = "cancelled"


@app.command()
def jobs(
    status: Annotated[
        Status | None,
        typer.Option(
            case_sensitive=False, envvar="FISHNET_STATUS", help="List only jobs with this status."
        ),
    ] = None,
    tag: Annotated[
        str | None, typer.Option(envvar="FISHNET_TAG", help="List only jobs with this tag.")
    ] = None,
    kind: Annotated[str | None, typer.Option(help="List only jobs of this kind.")] = None,
    model: Annotated[str | None, typer.Option(help="List only jobs of this model.")] = None,
    name: Annotated[
        str | None, typer.Option(help="List only jobs whose name contains this text.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="List only jobs sent on this day or later, as in 2025-01-31."
        ),
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="List only jobs sent on this day or earlier.")
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=VALUE",
            help="List only jobs whose spec has this value, as in state.beta=2.",
        ),
    ] = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="ID", help="List only the jobs of this sweep.")
    ] = None,
    limit: Annotated[
        int, typer.Option(min=1, envvar="FISHNET_LIMIT", help="List at most this many jobs.")
    ] = 20,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """List or search your jobs, newest first."""
    from fishnet_commands.printing import print_jobs

    with reporting(as_json):
        with connect(url, data_dir, redis, create=False) as client:
            found = client.jobs(
                status=status and status.value,
                tag=tag,
                kind=kind,
                model=model,
                name=name,
                since=since,
                until=until,
                where=where,
                sweep=sweep,
                limit=limit,
            )
        if as_json:
            print_json([job.info for job in found])
        elif found:
            print_jobs([job.info for job in found])
        else:
            tell("no jobs")


@app.command()
def show(
    source: Annotated[
        str,
        typer.Argument(
            metavar="ID",
            help="A job's id, its first few characters, or the path of a saved result.",
        ),
    ],
    only_spec: Annotated[
        bool, typer.Option("--spec", help="Print only the spec, as JSON that `run` takes.")
    ] = False,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Show a job's spec, and what each number and array of its result means."""
    from fishnet_client import FishnetError, Result
    from fishnet_commands import printing, sources

    with reporting(as_json), sources.Sources(url, data_dir, redis) as known:
        found = known.named([source])
        if sources.is_sweep(source) and not only_spec:
            infos = [job.info for job in sources.sweep_jobs(known.client, source)]
            (print_json if as_json else printing.print_jobs)(infos)
        elif len(found) > 1 and isinstance(found[0], Path):
            raise FishnetError(f"{source} holds a sweep: name one of its points, as in {found[0]}")
        elif only_spec:
            one = found[0]
            print_json(Result.load(one).spec if isinstance(one, Path) else one.spec)
        else:
            (print_json if as_json else printing.print_run)(sources.about(found[0]))


@app.command()
def compare(
    given: Annotated[
        list[str],
        typer.Argument(
            metavar="A B...", help="The ids of jobs or sweeps, or the paths of saved results."
        ),
    ],
    out: Out = Path("out"),
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Compare jobs: how their specs differ, and how far apart their results lie.

    Distances are given in standard errors. The main curves are drawn together in compare.png.
    """
    from fishnet_client import FishnetError, comparison
    from fishnet_commands import printing, sources, writing

    with reporting(as_json), sources.Sources(url, data_dir, redis) as known:
        writing.prepare(out)
        found = [source for one in given for source in known.named([one])]
        if not 2 <= len(found) <= comparison.MOST_COMPARED:
            raise FishnetError(
                f"that is {len(found)} to compare: name from 2 to {comparison.MOST_COMPARED} jobs "
                "or results"
            )
        names, results = zip(*map(sources.result_or_spec, found), strict=True)
        compared = comparison.compare(results)
        figure = writing.write_comparison(found, results, out)
        if as_json:
            print_json({"sources": names, **compared, "files": [str(figure)]})
        else:
            printing.print_comparison(names, compared)
            print(f"wrote {figure}")


@app.command()
def cancel(
    job_ids: JobIds,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Stop jobs that have not finished. They stay in the list, but have no result."""
    from fishnet_commands import printing, sources

    with reporting(as_json):
        with connect(url, data_dir, redis, create=False) as client:
            found = [job.cancel() for job in sources.named_jobs(client, job_ids)]
        if as_json:
            print_json([job.info for job in found])
        else:
            printing.print_table([[job.id, job.status] for job in found])


@app.command()
def delete(
    job_ids: JobIds,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Delete jobs and their results from the server.

    Jobs with the same spec share one result, which is kept until the last of them is deleted.
    """
    from fishnet_commands import printing, sources

    with reporting(as_json):
        with connect(url, data_dir, redis, create=False) as client:
            found = sources.named_jobs(client, job_ids)
            for job in found:
                job.delete()
        if as_json:
            print_json([job.info for job in found])
        else:
            printing.print_table([[job.id, "deleted"] for job in found])
