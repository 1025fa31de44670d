"""What the client's commands share: options, the connection, and how they end."""

import json
import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

if TYPE_CHECKING:
    from fishnet_client import Client

Url = Annotated[
    str | None,
    typer.Option(
        envvar="FISHNET_URL",
        help="The server; its token is read from FISHNET_TOKEN. Default: one on this machine.",
    ),
]
DataDir = Annotated[
    Path | None,
    typer.Option(envvar="FISHNET_DATA_DIR", help="Where this machine's server keeps its jobs."),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, envvar="FISHNET_WORKERS", help="Workers to start. Default: one a core."),
]
AsJson = Annotated[bool, typer.Option("--json", envvar="FISHNET_JSON", help="Print JSON.")]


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
    print(json.dumps(value, indent=2))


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
            print_json({"error": {"message": str(error), "detail": getattr(error, "problems", [])}})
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
    except (FishnetError, OSError) as error:
        fail(error, Exit.BAD_INPUT)
    except KeyboardInterrupt:
        raise typer.Exit(Exit.INTERRUPTED) from None
    finally:
        log.removeHandler(notes)


def connect(url: str | None, data_dir: Path | None, workers: int | None) -> "Client":
    """The server at `url`, or else this machine's, which is started if it does not run."""
    from fishnet_client import Client

    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) == signal.SIG_DFL:  # nohup has set SIGHUP aside
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    return Client(url) if url else Client.embedded(data_dir, workers=workers)
