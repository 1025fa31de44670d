"""Commands that work on saved results, and need no server."""

from pathlib import Path
from typing import Annotated

import typer

from fishnet_commands.session import AsJson, expanded, print_json, reporting

app = typer.Typer()


@app.command()
def plot(
    result: Annotated[
        Path, typer.Argument(callback=expanded, help="A result.npz, or the folder that holds one.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            envvar="FISHNET_FIGURE",
            callback=expanded,
            help="The .png, .pdf or .svg file to write. By default it lies beside the result.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Draw the figure of a saved result."""
    from fishnet_client import FishnetError, Result
    from fishnet_client.extras import require

    with reporting(as_json):
        require("matplotlib", extra="plot")
        from matplotlib.backend_bases import FigureCanvasBase

        formats = FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}  # which needs TeX
        source = result / "result.npz" if result.is_dir() else result
        target = out or source.with_suffix(".png")
        if target.is_dir() or not target.suffix:
            target /= f"{source.stem}.png"
        if target.suffix[1:].lower() not in formats:
            raise FishnetError(f"cannot draw {target}: end its name in .png, .pdf or .svg")
        Result.load(source).plot(target)
    if as_json:
        print_json({"files": [str(target)]})
    else:
        print(f"wrote {target}")
