"""The spec that a command line names, with its --set changes."""

import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from fishnet_client import SpecError, load_spec
from fishnet_client.files.spec_files import parse_text, parse_yaml
from fishnet_client.files.text import decode
from fishnet_client.specs.problems import did_you_mean
from fishnet_client.specs.spelling import fold, key_for, matcher
from fishnet_service import examples

_TEXT_FIELDS = ("name", "path", "id")
_QUOTED_OR_MARK = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|[][{},:=]""")


def read_spec(source: str, changes: list[str]) -> dict[str, Any]:
    """A file, standard input for "-", or a shipped example."""
    if source == "-":
        fields = parse_text(decode(sys.stdin.buffer.read(), "the input"), "the input")
    elif Path(source).name == source and not Path(source).suffix and not Path(source).is_file():
        fields = parse_text(example_text(source), f"{source}.toml")
    else:
        fields = load_spec(source)
    for change in changes:
        _apply(change, fields)
    return fields


def example_text(name: str) -> str:
    known = examples.names()
    try:
        return examples.text(matcher(known)(name.removesuffix(".toml")))
    except KeyError:
        raise SpecError(
            f"there is no file or example {name!r}: {did_you_mean(name, known)}"
            "`fishnet example` lists the examples"
        ) from None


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
