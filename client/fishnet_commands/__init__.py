"""The `fishnet` command, as far as the light client has it.

It lies beside `fishnet_client`, and its commands import that themselves, so that --help is quick.
"""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from fishnet_commands import deposit, finding, jobs, saved
from fishnet_commands.session import print_error


class _Commands(TyperGroup):
    """Gives a usage error as JSON too. The options are then unread, so it looks for --json."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        setting = os.environ.get("FISHNET_JSON", "").strip().lower()
        self._as_json = "--json" in args or setting in ("1", "true", "t", "yes", "y", "on")
        with self._reporting_usage():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with self._reporting_usage():
            return super().invoke(ctx)

    @contextmanager
    def _reporting_usage(self) -> Iterator[None]:
        try:
            yield
        except typer.TyperException as error:
            if self._as_json and (message := error.format_message()):
                print_error(message)
            raise


def commands(package: str) -> typer.Typer:
    """The commands that both packages have."""
    app = typer.Typer(
        cls=_Commands,
        no_args_is_help=True,
        rich_markup_mode="markdown",
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for module in (jobs, finding, deposit, saved):
        app.add_typer(module.app)

    def print_version(asked: bool) -> None:
        if asked:
            from importlib.metadata import version

            print(f"{package} {version(package)}")
            raise typer.Exit

    @app.callback()
    def fishnet(
        version: Annotated[
            bool, typer.Option("--version", callback=print_version, help="Print the version.")
        ] = False,
    ) -> None:
        """Simulate classical integrable chains with circuits that keep every conserved charge.

        A spec is a short file that says what to compute, and a job is one run of a spec. Start
        with `fishnet run demo`, which runs an included example.
        """

    return app


def main(app: typer.Typer | None = None) -> None:
    app = app or commands("fishnet-client")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A τ must not crash an ASCII terminal.
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # Collecting Matplotlib's objects would only delay the exit.
    app(prog_name="fishnet")
