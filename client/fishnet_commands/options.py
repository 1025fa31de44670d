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
    typer.Argument(
        help="What to compute: a TOML, JSON or YAML file, an earlier result.json, the name of an "
        "example, or - for standard input."
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="FIELD=VALUE",
        help="Change a field of the spec, as in model.anisotropy=0.5. With nothing after the =, "
        "remove the field. You may repeat this option.",
    ),
]
Out = Annotated[
    Path,
    typer.Option(
        "--out",
        "-o",
        envvar="FISHNET_OUT",
        callback=expanded,
        help="The folder to write into. Files of the same names in it are replaced.",
    ),
]
Name = Annotated[
    str | None,
    typer.Option(envvar="FISHNET_NAME", help="A name by which you will know the job in lists."),
]
Tags = Annotated[
    list[str] | None,
    typer.Option(
        "--tag",
        envvar="FISHNET_TAG",
        callback=_keep_whole,
        help="A tag by which to find the job later. You may repeat this option.",
    ),
]
JobId = Annotated[
    str,
    typer.Argument(
        metavar="ID", help="The id of a job, its first few characters, or the id of a sweep."
    ),
]
JobIds = Annotated[
    list[str],
    typer.Argument(
        metavar="ID...", help="The ids of jobs, their first few characters, or the ids of sweeps."
    ),
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="FIELD=VALUES",
        help="Run one job for each value of a field, as in model.anisotropy=0.5,1,2. A range is "
        "FIRST:LAST:STEP, or FIRST:LAST:xFACTOR. Repeat this option for a grid of several fields.",
    ),
]
