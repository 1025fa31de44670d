"""Why a spec was refused: the field, the value and a remedy."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fishnet_client.specs import Spec
from fishnet_client.specs.base import MAX_PROBLEMS
from fishnet_client.specs.spelling import fold, members, plain, tables, tagged

Problem = dict[str, Any]
"""An entry of FastAPI's `detail` list: loc, msg, input and type."""

_ITEMS, _CHARACTERS, _DEPTH = 8, 120, 2

_REMEDIES = {
    "bool_type": "give true or false",
    "dict_type": "give a table of names and values",
    "finite_number": "give a finite number",
    "float_type": "give a number, such as 0.25 or 1e-3",
    "greater_than": "give a number above {gt}",
    "greater_than_equal": "give a number of at least {ge}",
    "int_type": "give a whole number, such as 1000 or 1e6",
    "less_than": "give a number below {lt}",
    "less_than_equal": "give a number of at most {le}",
    "list_type": "give a list, in square brackets",
    "string_too_long": "give at most {max_length} characters",
    "string_type": "give text, in quotes",
    "too_long": "give at most {max_length} items",
    "too_short": "give at least {min_length} items",
    "tuple_type": "give a list, in square brackets",
}


def explain(error: ValidationError) -> list[Problem]:
    """The problems of a refused spec. `loc` is "body" and then the path to the field."""
    return [_problem(found) for found in error.errors(include_url=False)[:MAX_PROBLEMS]]


def describe(problems: Iterable[Mapping[str, Any]]) -> str:
    """Problems as text, one to a line."""
    lines = []
    for problem in problems:
        place = list(problem.get("loc", ()))
        path = "".join(
            f"[{step}]" if isinstance(step, int) else f".{step}"
            for step in (place[1:] if place[:1] in (["body"], ["query"]) else place)
        ).removeprefix(".")
        if path and problem.get("input") is not None:
            path += f" = {json.dumps(problem['input'], ensure_ascii=False)}"
        lines.append(f"{path}: {problem.get('msg')}" if path else str(problem.get("msg")))
    return "\n".join(lines)


def echo(value: Any, depth: int = _DEPTH) -> Any:
    """A short likeness of any value, fit for JSON."""
    value = plain(value)
    if value is None or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, int):
        return value if value.bit_length() <= 128 else "a huge number"
    if isinstance(value, Mapping | list | tuple):
        if not depth:
            return "…"
        if isinstance(value, Mapping):
            return {str(echo(k)): echo(v, depth - 1) for k, v in islice(value.items(), _ITEMS)}
        return [echo(item, depth - 1) for item in value[:_ITEMS]] + ["…"] * (len(value) > _ITEMS)
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    short = text[:_CHARACTERS] + "…" * (len(text) > _CHARACTERS)
    return short.encode(errors="backslashreplace").decode()


def did_you_mean(word: object, names: Iterable[str]) -> str:
    """A question about the name nearest to `word`, with a space after it; or nothing."""
    folded = {fold(name): name for name in names}
    nearest = get_close_matches(fold(str(echo(word))), folded, n=1, cutoff=0.65)
    return f"did you mean {folded[nearest[0]]}? " if nearest else ""


def _problem(found: ErrorDetails) -> Problem:
    path, table, annotation = _follow(found["loc"])
    kind, value, message = found["type"], found["input"], found["msg"]
    union = tagged(annotation)
    if kind == "extra_forbidden" and table:
        message = _unknown_field(str(path[-1]), table)
    elif kind == "missing":
        field = table.model_fields.get(str(path[-1])) if table else None
        about = f" ({field.description.rstrip('.')})" if field and field.description else ""
        value, message = None, f"this is missing: add it{about}"
    elif kind == "union_tag_invalid" and union and isinstance(value, Mapping):
        path, value = [*path, union[0]], value.get(union[0])
        message = _choose(value, union[1])
    elif kind.startswith("union_tag") and union and isinstance(value, Mapping):
        path, value = [*path, union[0]], None
        message = f"this is missing: add one of {', '.join(union[1])}"
    elif kind.startswith(("model_", "union_tag")):
        example = f', such as {{{union[0]} = "{next(iter(union[1]))}", …}}' if union else ""
        message = f"give a table of fields{example}"
    elif kind == "literal_error":
        literals = [member for member in members(annotation) if get_origin(member) is Literal]
        message = _choose(value, [str(name) for one in literals for name in get_args(one)])
    elif kind == "string_type" and isinstance(value, bytes):
        message = "this is not valid Unicode text: remove the broken character"
    elif kind == "string_type" and isinstance(shown := echo(value), str):
        # As the input, a date or nan would be shown in the very quotes that it lacks.
        value, message = None, f"{shown} is not text: put it in quotes"
    elif kind in _REMEDIES:
        bounds = {k: f"{v:g}" if type(v) is float else v for k, v in found.get("ctx", {}).items()}
        finite = not isinstance(value, float) or math.isfinite(value)
        message = _REMEDIES[kind if finite or "type" in kind else "finite_number"].format(**bounds)
    return {"loc": ["body", *map(echo, path)], "msg": message, "input": echo(value), "type": kind}


def _follow(loc: Sequence[int | str]) -> tuple[list[int | str], type[BaseModel] | None, Any]:
    """A location less the names of unions' members, the table it ends in, and the type there."""
    path: list[int | str] = []
    table: type[BaseModel] | None = None
    annotation: Any = Spec
    for step in loc:
        union, options = tagged(annotation), members(annotation)
        if union and step in union[1]:
            annotation = union[1][str(step)]
            continue
        if not union and len(options) > 1 and isinstance(step, str):
            continue
        path.append(step)
        if not union and (found := tables(annotation)):
            table = found[0]
            field = table.model_fields.get(str(step))
            annotation = field.annotation if field else None
        else:
            items = get_args(options[0]) if len(options) == 1 else ()
            annotation = items[-1] if items else None
    return path, table, annotation


def _choose(word: object, names: Iterable[str]) -> str:
    hint = did_you_mean(word, names)
    return f"{hint}{'Use' if hint else 'use'} one of {', '.join(names)}"


def _unknown_field(name: str, table: type[BaseModel]) -> str:
    fields = table.model_fields
    homes = [
        home
        for home, field in fields.items()
        if any(fold(name) in map(fold, inner.model_fields) for inner in tables(field.annotation))
    ]
    if homes:
        return f"this field belongs in {' or '.join(homes)}: move it there"
    hint = did_you_mean(name, fields)
    return f"unknown field: {hint or 'remove it. '}The fields here are {', '.join(fields)}"
