"""Commands that need no server: example and plot."""

from pathlib import Path
from typing import Annotated

import typer

from fishnet_service import examples
from fishnet_service.cli.session import AsJson, expanded, print_json, reporting

app = typer.Typer()


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(help="The example to print.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the shipped specs, or print one."""
    if name is not None:
        from fishnet_client.files.spec_files import parse_text
        from fishnet_service.cli.spec_options import example_text

        with reporting(as_json):
            text = example_text(name)
        if as_json:
            print_json(parse_text(text, "example.toml"))
        else:
            print(text, end="")
    elif as_json:
        print_json([{"name": one, "title": examples.title(one)} for one in examples.names()])
    else:
        width = max(map(len, examples.names()))
        for one in examples.names():
            print(f"{one:{width}}  {examples.title(one)}")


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
            help="A .png, .pdf or .svg file. Default: beside the result.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Draw the figure of a saved result."""
    from matplotlib.backend_bases import FigureCanvasBase

    from fishnet_client import FishnetError, Result

    formats = FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"}  # which needs TeX
    with reporting(as_json):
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
