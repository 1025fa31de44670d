"""Write docs/specs.md from the spec models, and docs/tutorial.ipynb from docs/tutorial.md.

Run `python docs/generate.py` after changing either source; a test checks that it was run.
"""

import json
import re
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fishnet_client.specs import JobSpec, Spec
from fishnet_client.specs.dynamics import CircuitSpec
from fishnet_client.specs.spelling import members, tables, tagged

DOCS = Path(__file__).parent

INTRODUCTION = """\
# Spec reference

<!-- Written by docs/generate.py from client/fishnet_client/specs/. Edit those, not this. -->

A spec is a table of fields: a TOML, JSON or YAML [file](files.md), a Python dict, or one of the
classes of `fishnet_client.specs`, named in brackets below. `kind` chooses the job, and `name` or
`type` the form of a table within it. Unknown fields are refused. [Conventions](conventions.md)
defines the physics, and `fishnet example` lists whole specs.
"""

_WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def _values(annotation: Any, name: str) -> str:
    if tables(annotation):
        return f"[table](#{name})"
    words = []
    for member in members(annotation):
        origin, arguments = get_origin(member), get_args(member)
        if origin is Literal:
            words.append(", ".join(f"`{value}`" for value in arguments))
        elif origin is tuple:
            words.append(f"[{', '.join(_values(argument, name) for argument in arguments)}]")
        elif origin in (list, dict):
            collection = "list" if origin is list else "table by name"
            words.append(f"{collection} of: {_values(arguments[-1], name)}")
        else:
            words.append(_WORDS[member])
    return " or ".join(words)


def _bounds(table: type[BaseModel], name: str) -> str:
    """The limits of a number, less those that only keep it within a machine's reach."""
    schema = table.model_json_schema()["properties"][name]
    schema = schema.get("anyOf", [schema])[0]
    return "".join(
        f", {sign} {schema[key]:g}"
        for key, sign in _BOUNDS.items()
        if key in schema and abs(schema[key]) < 2**31
    )


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return (
        "" if value in (None, [], {}) or isinstance(value, BaseModel) else f"`{json.dumps(value)}`"
    )


def _line(text: str | None) -> str:
    return " ".join((text or "").split()).replace("|", "\\|")


def _rows(table: type[BaseModel], names: list[str]) -> list[str]:
    rows = []
    for name in names:
        field = table.model_fields[name]
        values = _values(field.annotation, name) + _bounds(table, name)
        rows.append(f"| `{name}` | {values} | {_default(field)} | {_line(field.description)} |")
    return (
        ["| field | values | default | meaning |", "|---|---|---|---|", *rows, ""] if rows else []
    )


def _own_fields(table: type[BaseModel], tag: str, shared: type[BaseModel] | None) -> list[str]:
    """Those that the section of the `shared` fields does not already describe."""
    common = shared.model_fields if shared else {}
    return [
        name
        for name, field in table.model_fields.items()
        if name != tag and (name not in common or _default(common[name]) != _default(field))
    ]


def _heading(title: str, table: type[BaseModel]) -> list[str]:
    return [f"### {title} (`{table.__name__}`)", "", _line(table.__doc__), ""]


def spec_reference() -> str:
    lines = [INTRODUCTION, "## Every job", "", *_rows(JobSpec, _own_fields(JobSpec, "kind", None))]
    lines += ["## Every job that runs a circuit", ""]
    lines += [*_rows(CircuitSpec, _own_fields(CircuitSpec, "kind", JobSpec)), "## kind", ""]
    inner: dict[str, Any] = {}
    for kind, table in tagged(Spec)[1].items():
        circuit = issubclass(table, CircuitSpec)
        lines += _heading(f'`kind = "{kind}"`', table)
        if table.__base__ in tagged(Spec)[1].values():  # it has the fields of another kind
            continue
        lines += ["It [runs a circuit](#every-job-that-runs-a-circuit).", ""] * circuit
        lines += _rows(table, _own_fields(table, "kind", CircuitSpec if circuit else JobSpec))
        inner |= {n: f.annotation for n, f in table.model_fields.items() if tables(f.annotation)}
    for name, annotation in inner.items():
        lines += [f"## {name}", ""]
        tag, forms = tagged(annotation) or ("", {"": tables(annotation)[0]})
        for form, table in forms.items():
            lines += _heading(f'`{tag} = "{form}"`' if tag else f"`{name}`", table)
            lines += _rows(table, _own_fields(table, tag, None))
    return "\n".join(lines)


def tutorial_notebook() -> str:
    """The tutorial's Python blocks as code cells, and all between them as Markdown."""
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    cells = []
    for i, piece in enumerate(re.split(r"^```python\n(.*?)^```\n", text, flags=re.M | re.S)):
        cell = {"cell_type": "code" if i % 2 else "markdown", "id": f"cell-{i}", "metadata": {}}
        cell |= {"execution_count": None, "outputs": []} if i % 2 else {}
        if piece.strip():
            cells.append(cell | {"source": piece.strip().splitlines(keepends=True)})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook = {"cells": cells, "metadata": {"kernelspec": kernel}}
    return (
        json.dumps(notebook | {"nbformat": 4, "nbformat_minor": 5}, indent=1, ensure_ascii=False)
        + "\n"
    )


PAGES = {"specs.md": spec_reference, "tutorial.ipynb": tutorial_notebook}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
