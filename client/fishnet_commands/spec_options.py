"""The spec that a command line names, with its --set changes."""

import os
import re
import sys
import tomllib
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fishnet_client import SpecError, load_spec
from fishnet_client.extras import service_module
from fishnet_client.files.spec_files import parse_text, parse_yaml
from fishnet_client.files.text import decode
from fishnet_client.specs.problems import did_you_mean
from fishnet_client.specs.spelling import fold, key_for, matcher
from fishnet_client.transport import Transport

_TEXT_FIELDS = ("name", "path", "id")
_QUOTED_OR_MARK = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|[][{},:=]""")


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
    *outer, last = path.split(".")
    table = fields
    for name in outer:
        table = table.setdefault(key_for(table, name), {})
        if not isinstance(table, dict):
            raise SpecError(f"--set {change}: {name} has no fields: set it as a whole")
    key = key_for(table, last)
    if not text:
        if key not in table:
            raise SpecError(f"--set {change}: the spec has no {path} to remove: give a value")
        del table[key]
    else:
        table[key] = text if fold(last) in _TEXT_FIELDS and text[0] != '"' else _value(text)


def _value(text: str) -> Any:
    """TOML; or else YAML, which lets words go without the quotes that a shell eats."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text[0] not in "[{":
            return text
    try:
        return parse_yaml(_with_colons(text))
    except ValueError as error:
        raise SpecError(f"--set cannot read {text}: {error}") from None


def _with_colons(text: str) -> str:
    """YAML's colon for each = that ends a table's key. Any other = is part of a value."""
    brackets: list[str] = []
    in_key = False

    def translate(found: re.Match[str]) -> str:
        nonlocal in_key
        mark = found[0]
        if mark in ("[", "{"):
            brackets.append(mark)
        elif mark in ("]", "}"):
            del brackets[-1:]
        ends_key = in_key and mark == "="
        if len(mark) == 1:
            in_key = mark in ("{", ",") and brackets[-1:] == ["{"]
        return ": " if ends_key else mark

    return _QUOTED_OR_MARK.sub(translate, text)
