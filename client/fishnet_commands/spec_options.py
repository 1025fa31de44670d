"""The spec that a command line names, with its --set changes."""

import os
import sys
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fishnet_client import SpecError, load_spec
from fishnet_client.extras import service_module
from fishnet_client.fields import table_for
from fishnet_client.files.spec_files import parse_text
from fishnet_client.files.text import decode
from fishnet_client.specs.problems import did_you_mean
from fishnet_client.specs.spelling import matcher
from fishnet_client.submission import Submission
from fishnet_client.sweeps import grid
from fishnet_client.sweeps.sending import Sweep
from fishnet_client.transport import Transport
from fishnet_client.typed_values import value_for


def read_spec(source: str, changes: list[str], url: str | None = None) -> dict[str, Any]:
    """A file, standard input for "-", or a shipped example."""
    if source == "-":
        fields = parse_text(decode(sys.stdin.buffer.read(), "the input"), "the input")
    elif Path(source).name == source and not Path(source).suffix and not Path(source).is_file():
        fields = _example(source, url)
    else:
        fields = load_spec(source)
    for change in changes:
        _apply(change, fields)
    return fields


def read_checked(
    source: str,
    changes: list[str] | None,
    sweeps: list[str] | None,
    url: str | None,
    name: str | None = None,
    tags: list[str] | None = None,
) -> tuple[dict[str, Any], Sweep | None]:
    fields = read_spec(source, changes or [], url)
    sweep = Sweep(fields, grid.parse(sweeps), name, tags) if sweeps else None
    if not url:  # Refuse a bad spec before a server is started for it.
        (sweep or Submission(fields)).check()
    return fields, sweep


def _example(name: str, url: str | None) -> dict[str, Any]:
    """One of the full package's examples, or without that package one of the server's."""
    if url and not find_spec("fishnet_service"):
        with closing(Transport(url, os.environ.get("FISHNET_TOKEN"), patience=0)) as server:
            offered = {one["name"]: one for one in server.request("GET", "/v1/examples").json()}
        return dict(offered[example_name(name, list(offered), ", ".join(offered))]["spec"])
    examples = service_module("examples")
    return parse_text(examples.text(example_name(name, examples.names())), "example.toml")


def example_name(typed: str, known: list[str], listed: str = "listed by `fishnet example`") -> str:
    if (name := matcher(known)(typed.removesuffix(".toml"))) not in known:
        hint = did_you_mean(typed, known)
        raise SpecError(f"there is no file or example {typed!r}: {hint}The examples are {listed}")
    return str(name)


def _apply(change: str, fields: dict[str, Any]) -> None:
    path, equals, text = (part.strip() for part in change.partition("="))
    if not (equals and all(path.split("."))):
        raise SpecError(f"--set {change}: write FIELD=VALUE, such as model.anisotropy=0.5")
    table, key = table_for(fields, path)
    if not text:
        if key not in table:
            raise SpecError(f"--set {change}: the spec has no {path} to remove: give a value")
        del table[key]
    else:
        table[key] = value_for(path, text)
