"""The command that writes a folder for a data repository."""

from pathlib import Path
from typing import Annotated

import typer

from fishnet_commands.session import AsJson, DataDir, Redis, Url, expanded, print_json, reporting

app = typer.Typer()


@app.command()
def deposit(
    given: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID]...", help="The ids of the jobs and sweeps to publish."),
    ] = None,
    tag: Annotated[
        str | None, typer.Option(help="Also take every job with this tag that succeeded.")
    ] = None,
    out: Annotated[
        Path,
        typer.Option(
            "--out", "-o", callback=expanded, help="The folder to write. It must be new or empty."
        ),
    ] = Path("deposit"),
    url: Url = None,
    data_dir: DataDir = None,
    redis: Redis = None,
    as_json: AsJson = False,
) -> None:
    """Write a folder of results that is ready for a data repository.

    It holds the specs, states, arrays and figures, and says how to recompute and how to cite them.
    """
    from fishnet_commands import sources
    from fishnet_commands.deposit import folder

    with reporting(as_json), sources.Sources(url, data_dir, redis) as known:
        folder.check_target(out)
        runs = folder.write_deposit(known.client, given or [], tag, out)
    if as_json:
        print_json({"folder": str(out), "runs": [run.folder for run in runs]})
    else:
        print(f"wrote {len(runs)} result{'s' * (len(runs) > 1)} into {out}: see its README.md")
