"""The `fishnet` command. Commands import what is heavy themselves, so that --help is quick."""

import io
import sys
from typing import Annotated

import typer

from fishnet_service.cli import jobs, offline, server

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(jobs.app)
app.add_typer(offline.app)
app.add_typer(server.app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fishnet-circuits {version('fishnet-circuits')}")
        raise typer.Exit


@app.callback()
def _fishnet(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Integrable fishnet circuits for the Toda and Landau-Lifshitz chains.

    Start with `fishnet example`, then `fishnet run NAME`.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A τ must not crash an ASCII terminal.
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="fishnet")
