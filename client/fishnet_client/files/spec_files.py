"""Specs in TOML, JSON and YAML."""

import io
import json
import os
import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from fishnet_client.errors import SpecError
from fishnet_client.files.results import HDF5, read_result
from fishnet_client.files.text import decode, expand_home, read_bytes
from fishnet_client.specs.spelling import entry, key_for

_HINTS = {
    r"\ufffd": "save the file as UTF-8",
    r"[“”„‘’]": "use plain quotes, not a word processor's",
    r"[\u00a0\u200b\u2212\u2013]": "retype the line: it has a special space or minus sign",
    r"[=:]\s*-?\d+,\d": "write numbers with a decimal point",
    r"[=:]\s*-?(\.\d|\d+\.(?!\d))": "write a digit on each side of a decimal point",
    r'"[^"]*\\': "write paths with / in place of \\",
    r"[=:]\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
    r"^\s*(//|/\*)": "remove the comment",
    r"^ *\t": "indent with spaces",
}


class _Syntax(ValueError):
    def __init__(self, cause: str, line: int | None) -> None:
        super().__init__(cause)
        self.line = line


def load_spec(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The fields of a TOML, JSON or YAML file, with a state's path taken from the file's folder."""
    file = expand_home(path)
    data = read_bytes(file)
    if data.startswith((b"PK\x03\x04", HDF5)):
        with suppress(Exception):  # Any other such file is refused below, as no text.
            return dict(read_result(io.BytesIO(data))[1]["provenance"]["spec"])
    fields = parse_text(decode(data, str(file)), str(file))
    if "kind" not in fields and isinstance(spec := entry(fields.get("provenance"), "spec"), dict):
        return spec  # A result.json runs again.
    state = entry(fields, "state")
    if isinstance(relative := entry(state, "path"), str):
        found = file.parent / expand_home(relative)
        if not os.path.exists(found):  # noqa: PTH110 (Path.exists raises for too long a name)
            found = file.parent / expand_home(relative.replace("\\", "/"))
        state[key_for(state, "path")] = str(found.absolute())
    return fields


def parse_text(text: str, source: str) -> dict[str, Any]:
    """The fields in a spec's text. The name of its `source` may tell the format."""
    parse = _PARSERS.get(Path(source).suffix.lower()) or _guess_format(text)
    try:
        fields = parse(text) if text.strip() else None
    except _Syntax as error:
        if "\u00a0" in text:  # as in text copied from a web page
            return parse_text(text.replace("\u00a0", " "), source)
        raise SpecError(_locate(error, text, source)) from None
    except (OverflowError, RecursionError, ValueError) as error:
        raise SpecError(f"{source} cannot be read as a spec: {error}") from None
    if not fields or not isinstance(fields, dict):
        raise SpecError(f"{source} holds no table of fields: `fishnet example` shows some specs")
    if "\ufffd" in text and (broken := re.search("[^'\"]*\ufffd[^'\"]*", repr(fields))):
        line = text.count("\n", 0, max(text.find(broken[0]), 0) or text.index("\ufffd")) + 1
        raise SpecError(
            f"{source}, line {line}: {broken[0]!r} is in an unknown encoding: save it as UTF-8"
        )
    return fields


def _guess_format(text: str) -> Callable[[str], Any]:
    if text.lstrip().startswith("{"):
        return parse_json
    return _parse_toml if re.search(r"^[\w\"' .-]+=", text, re.MULTILINE) else parse_yaml


def _locate(error: _Syntax, text: str, source: str) -> str:
    lines = text.rstrip().split("\n")
    number = min(error.line or len(lines), len(lines))
    line = lines[number - 1]
    hints = (hint for sign, hint in _HINTS.items() if re.search(sign, line))
    hint = "" if "repeated" in str(error) else next(hints, "")
    return f"{source}, line {number}: {error}{hint and ': '}{hint}\n    {line.strip()[:160]}"


def _parse_toml(text: str) -> Any:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", cause):
            cause = "a key is repeated: give it once"
        line = re.search(r"line (\d+)", place)
        raise _Syntax(cause, int(line[1]) if line else None) from None


def parse_json(text: str) -> Any:
    """As `json.loads`, but a repeated key is a `ValueError` too."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key, value in pairs:
            if key in fields:
                raise _Syntax(f"the key {key[:80]!r} is repeated: give it once", _repeat_line(text))
            fields[key] = value
        return fields

    try:
        return json.loads(text, object_pairs_hook=table)
    except json.JSONDecodeError as error:
        before = text[: error.pos].rstrip()
        if before.endswith(",") and text[error.pos : error.pos + 1] in ("}", "]"):
            raise _Syntax("JSON takes no last comma: remove it", before.count("\n") + 1) from None
        raise _Syntax(error.msg, error.lineno) from None


def _repeat_line(text: str) -> int | None:
    """Where an object first repeats a key, which `json` does not tell."""
    open_tables: list[set[str]] = [set()]
    for token in re.finditer(r'("(?:[^"\\]|\\.)*")(\s*:)?|[{}]', text):
        if token[0] == "{":
            open_tables.append(set())
        elif token[0] == "}" and len(open_tables) > 1:
            open_tables.pop()
        elif token[2]:
            if (key := json.loads(token[1])) in open_tables[-1]:
                return text.count("\n", 0, token.start()) + 1
            open_tables[-1].add(key)
    return None


_YAML_NUMBERS = {
    int: re.compile(r"[-+]?(0|[1-9][0-9_]*)"),
    float: re.compile(r"[-+]?([0-9][0-9_]*\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"),
}


def parse_yaml(text: str) -> Any:
    """YAML without its surprises: 010 is not 8, 1:30 is not 90, and a date stays text."""
    import yaml

    def scalar(_: Any, node: Any) -> Any:
        for number, form in _YAML_NUMBERS.items():
            if form.fullmatch(node.value):
                return number(node.value.replace("_", ""))
        return node.value

    def table(loader: Any, node: Any) -> Any:
        seen = set()
        for key, _ in node.value:
            if (name := str(key.value)) in seen:
                line = key.start_mark.line + 1
                raise _Syntax(f"the key {name!r} is repeated: give it once", line)
            seen.add(name)
        return loader.construct_mapping(node, deep=True)

    def construct(loader: Any, node: Any, deep: bool = False) -> Any:
        try:
            return yaml.SafeLoader.construct_object(loader, node, deep)
        except _Syntax:
            raise
        except (LookupError, TypeError, ValueError):  # PyYAML trusts a tag to fit its value.
            cause = f"this is no !!{node.tag.rpartition(':')[2]}: correct it, or remove the tag"
            raise _Syntax(cause, node.start_mark.line + 1) from None

    loader: Any = type("Loader", (yaml.SafeLoader,), {"construct_object": construct})
    loader.add_constructor("tag:yaml.org,2002:map", table)
    for tag in ("int", "float", "timestamp"):
        loader.add_constructor(f"tag:yaml.org,2002:{tag}", scalar)
    try:
        return yaml.load(re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE), loader)
    except yaml.MarkedYAMLError as error:
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise _Syntax(cause, error.problem_mark.line + 1) from None
    except yaml.reader.ReaderError as error:
        raise _Syntax(error.reason, text.count("\n", 0, error.position) + 1) from None


_PARSERS = {".toml": _parse_toml, ".json": parse_json, ".yaml": parse_yaml, ".yml": parse_yaml}
