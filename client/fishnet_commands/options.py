"""The arguments and options of the commands that send, fetch and find jobs."""

from pathlib import Path
from typing import Annotated

import typer

from fishnet_commands.session import expanded, typed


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
JobId = Annotated[
    str, typer.Argument(metavar="ID", help="A job's id or its start, or a sweep's id.")
]
JobIds = Annotated[
    list[str], typer.Argument(metavar="ID...", help="Jobs' ids or their starts, or sweeps' ids.")
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="FIELD=VALUES",
        help="One job for each value: 0.5,1,2, or FIRST:LAST:STEP, or FIRST:LAST:xFACTOR. "
        "Repeat it for a grid.",
    ),
]
