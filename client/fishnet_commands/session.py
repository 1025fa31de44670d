"""What the client's commands share: options, the connection, and how they end."""

import json
import logging
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from fishnet_client import Client


def typed(context: typer.Context, *names: str) -> list[str]:
    """The flags of those of these options that are on the command line itself."""
    sources = {name: context.get_parameter_source(name) for name in names}
    given = [name for name, source in sources.items() if source and source.name == "COMMANDLINE"]
    return [f"--{name.replace('_', '-')}" for name in given]


def _note_what_it_overrides(context: typer.Context, url: str | None) -> str | None:
    # Typed options are read first, so all are known by the time that this one is read from outside.
    if url and not typed(context, "url"):
        for flag in typed(context, "data_dir", "redis"):
            tell(f"note: FISHNET_URL is set, so its server is used and {flag} is not")
    return url


_where = partial(typer.Option, rich_help_panel="Where the jobs run")
url_option = partial(
    _where,
    envvar="FISHNET_URL",
    help="The address of the server to use. Your token for it is read from FISHNET_TOKEN. By "
    "default the command uses a server on this machine.",
)
Url = Annotated[str | None, url_option(callback=_note_what_it_overrides)]
Redis = Annotated[
    str | None,
    _where(
        envvar="FISHNET_REDIS",
        metavar="URL",
        help="Keep the jobs in a Redis database of your own, at redis://:PASSWORD@HOST:PORT, or at "
        "rediss://… for TLS. By default a built-in one is used.",
    ),
]
DataDir = Annotated[
    Path | None,
    _where(
        envvar="FISHNET_DATA_DIR",
        help="The folder in which this machine's server keeps its jobs and results.",
    ),
]
Workers = Annotated[
    int | None,
    _where(
        min=0,
        envvar="FISHNET_WORKERS",
        help="How many processes compute on this machine. By default there is one for each core.",
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", envvar="FISHNET_JSON", help="Print JSON, for a script to read.")
]


class Exit(IntEnum):
    JOB_FAILED = 1
    BAD_INPUT = 2
    SERVER = 3
    JOB_CANCELLED = 4
    INTERRUPTED = 130


def tell(message: str) -> None:
    """A word to the user that is no part of the command's output."""
    print(message, file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_error(message: str, problems: Sequence[object] = ()) -> None:
    print_json({"error": {"message": message, "detail": problems}})


def printable(text: object) -> str:
    """Users' text, unable to steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


@contextmanager
def reporting(as_json: bool = False) -> Iterator[None]:
    """Turn what the user can mend into a message and an exit code."""
    from fishnet_client import FishnetError, JobError, ServerError

    def fail(error: Exception, code: Exit) -> NoReturn:
        tell("error: " + str(error).replace("\n", "\n       "))
        if as_json:
            print_error(str(error), getattr(error, "problems", []))
        raise typer.Exit(code)

    log, notes = logging.getLogger("fishnet_client"), logging.StreamHandler()
    notes.setFormatter(logging.Formatter("note: %(message)s"))
    notes.addFilter(lambda record: not hasattr(record, "python_only"))
    log.addHandler(notes)
    try:
        yield
    except JobError as error:
        fail(error, Exit.JOB_FAILED if error.status == "failed" else Exit.JOB_CANCELLED)
    except ServerError as error:
        fail(error, Exit.SERVER)
    except BrokenPipeError:
        raise
    except (FishnetError, ModuleNotFoundError, OSError) as error:
        fail(error, Exit.BAD_INPUT)
    except KeyboardInterrupt:
        raise typer.Exit(Exit.INTERRUPTED) from None
    finally:
        log.removeHandler(notes)


def expanded(path: Path | None) -> Path | None:
    """A shell leaves the ~ in --out=~/results as it is."""
    from fishnet_client.files.text import expand_home

    return path and expand_home(path)


def connect(
    url: str | None,
    data_dir: Path | None,
    redis: str | None,
    workers: int | None = 0,
    *,
    create: bool = True,
) -> "Client":
    """The server at `url`, or else this machine's, which is started if it does not run."""
    from fishnet_client import Client
    from fishnet_client.extras import service_module

    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) == signal.SIG_DFL:  # nohup has set SIGHUP aside
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    if url:
        return Client(url)
    if data_dir and not create:
        service_module("datadir").DataDir.existing(data_dir)
    return Client.embedded(data_dir, workers=workers, redis=redis)
