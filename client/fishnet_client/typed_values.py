"""The value of a field, as it is typed on a command line."""

import re
import tomllib
from typing import Any

from fishnet_client.errors import SpecError
from fishnet_client.files.spec_files import parse_yaml
from fishnet_client.specs.spelling import fold

_TEXT_FIELDS = ("name", "path", "id")
_QUOTED_OR_MARK = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|[][{},:=]""")


def value_for(path: str, text: str) -> Any:
    is_text = fold(path.rpartition(".")[2]) in _TEXT_FIELDS and text[0] != '"'
    return text if is_text else _value(text)


def items(text: str) -> list[str]:
    """The parts between those commas that stand outside brackets and quotes."""
    depth, cuts = 0, [-1]
    for mark in _QUOTED_OR_MARK.finditer(text):
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if mark[0] == "," and not depth:
            cuts.append(mark.start())
    return [
        text[start + 1 : end].strip() for start, end in zip(cuts, [*cuts[1:], None], strict=True)
    ]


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
        raise SpecError(f"cannot read the value {text}: {error}") from None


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
