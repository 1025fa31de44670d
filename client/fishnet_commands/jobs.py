"""Commands that send specs and fetch their results: run, submit, get and estimate."""

from pathlib import Path
from typing import Annotated

import typer

from fishnet_commands.options import Changes, JobId, Name, Out, Spec, Sweeps, Tags
from fishnet_commands.session import (
    AsJson,
    DataDir,
    Redis,
    Url,
    Workers,
    connect,
    print_json,
    reporting,
    tell,
)

app = typer.Typer()


@app.command()
def run(
    spec: Spec,
    out: Out = Path("out"),
    changes: Changes = None,
    sweeps: Sweeps = None,
    name: Name = None,
    tags: Tags = None,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Run a spec, and write result.npz, result.json and result.png.

    With --sweep, each point gets a folder with those files, and the table sweep.csv and the figure
    sweep.png are written beside them. What has been computed before is not computed again.
    """
    from fishnet_commands import fetching, spec_options, writing

    with reporting(as_json):
        fields, sweep = spec_options.read_checked(spec, changes, sweeps, url, name, tags)
        writing.prepare(out)
        with connect(url, data_dir, redis, workers) as client:
            fetcher = fetching.Fetcher(client, out, as_json, url, data_dir, workers)
            if sweep:
                fetcher.sweep(sweep.id, sweep.points, sweep.senders(client._transport))
            else:
                job = client.submit(fields, name=name, tags=tags)
                fetcher.job(job, told=job.notes)


@app.command()
def submit(
    spec: Spec,
    changes: Changes = None,
    sweeps: Sweeps = None,
    name: Name = None,
    tags: Tags = None,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Send a spec to the queue, print the job's id, and return without waiting.

    `fishnet get ID` fetches the result later. With --sweep, one id is printed for each point.
    """
    from fishnet_commands import fetching, spec_options

    with reporting(as_json):
        fields, sweep = spec_options.read_checked(spec, changes, sweeps, url, name, tags)
        with connect(url, data_dir, redis) as client:
            if sweep:
                senders = sweep.senders(client._transport)
                tell(f"note: `fishnet get {sweep.id}` fetches the whole sweep")
                jobs = [send() for send in senders]
            else:
                jobs = [client.submit(fields, name=name, tags=tags)]
            if not all(job.done for job in jobs):
                remedy = "`fishnet worker`" if url else "`fishnet get` or `fishnet serve`"
                fetching.note_if_no_worker(client, remedy)
        if as_json:
            print_json([job.info for job in jobs] if sweep else jobs[0].info)
        else:
            print(*(job.id for job in jobs), sep="\n")


@app.command()
def get(
    job_id: JobId,
    out: Out = Path("out"),
    partial: Annotated[
        bool,
        typer.Option(
            "--partial",
            envvar="FISHNET_PARTIAL",
            help="Do not wait, but take the samples, or the points of a sweep, finished so far.",
        ),
    ] = False,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Wait for a job or a sweep, and write its result as `run` does."""
    from fishnet_commands import fetching, sources, writing

    with reporting(as_json):
        writing.prepare(out)
        with connect(url, data_dir, redis, 0 if partial else workers, create=False) as client:
            fetcher = fetching.Fetcher(client, out, as_json, url, data_dir, workers, partial)
            if sources.is_sweep(job_id):
                jobs = sources.sweep_jobs(client, job_id)
                points = [job.info["sweep"]["point"] for job in jobs]
                fetcher.sweep(jobs[0].info["sweep"]["id"], points, [job.refresh for job in jobs])
            else:
                fetcher.job(client.job(job_id))


@app.command()
def estimate(
    spec: Spec,
    changes: Changes = None,
    sweeps: Sweeps = None,
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Tell how much time and memory a spec or a sweep would need, without running it."""
    from fishnet_client.sweeps.sending import total
    from fishnet_commands import printing, spec_options

    with reporting(as_json):
        fields, sweep = spec_options.read_checked(spec, changes, sweeps, url)
        with connect(url, data_dir, redis) as client:
            if sweep:
                costs = sweep.estimate(client._transport)
                each = zip(sweep.points, costs, strict=True)
                cost = total(costs) | {"points": [{"point": point, **one} for point, one in each]}
            else:
                cost = client.estimate(fields)
        if as_json:
            print_json(cost)
        else:
            printing.print_cost(cost)
