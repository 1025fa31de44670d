"""Write the pages of the manual that follow from the code, and the tutorial's notebook.

Run `python docs/generate.py` after changing a source; a test checks that it was run.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fishnet_client.quantities import groups
from fishnet_client.specs import JobSpec, Spec
from fishnet_client.specs.dynamics import CircuitSpec
from fishnet_client.specs.spelling import members, tables, tagged
from fishnet_service.cli import app

DOCS = Path(__file__).parent

INTRODUCTION = """\
# Spec reference

<!-- Written by docs/generate.py from client/fishnet_client/specs/. Edit those, not this. -->

A spec says what to compute. Write it as a TOML, JSON or YAML [file](files.md), as a Python dict, or
with the classes of `fishnet_client.specs`, whose names stand in brackets below.

The field `kind` chooses the calculation. Some fields, such as `model`, are tables with fields of
their own, among which `name` or `type` chooses the form. An unknown field is refused.
[Conventions](conventions.md) defines the physics, and `fishnet example` lists whole specs.
"""

RESULTS = """\
# Result reference

<!-- Written by docs/generate.py from client/fishnet_client/quantities.toml. Edit that. -->

This page gives the meaning of every array, and of every entry of a summary. `fishnet show` prints
the same for one result. A name that several kinds of job share is listed under the first of them.

`NAME_error` is the standard error of `NAME`, and `predicted_NAME` is what theory predicts for it.
A `*` in a name stands for any word. The unit *charge* is that of the observable, such as S³ or the
momentum. The unit *time* is that of the Hamiltonian in the [conventions](conventions.md), or one
step where a circuit has no Hamiltonian time.
"""

COMMANDS = """\
# Command reference

<!-- Written by docs/generate.py from the commands' --help. Edit that, not this. -->

## Which server a command uses

With `--url`, or if `FISHNET_URL` is set, a command uses that server. The variable wins over
`--data-dir` and `--redis`, and a note says so.

Otherwise the command uses this machine's *data directory*, the folder that holds your jobs and
results. If a server already runs there, the command joins it. If not, it starts one that lasts as
long as the command does. A job that is unfinished when such a server stops is kept, and goes on
from its last checkpoint whenever workers next run there, until you cancel it. With `--workers 0` it
waits for `fishnet worker`.

`run`, `submit` and `estimate` create a missing data directory, and the other commands refuse one.
If `FISHNET_TOKEN` holds a token of that directory, you are its user. Otherwise you are the
directory's administrator, who is named `local`.

## Changing a field

| option | effect |
|---|---|
| `--set model.anisotropy=0.5` | sets a field |
| `--set 'record.observables=[s1, s3]'` | sets a list |
| `--set time_steps.tau= --set time_steps.dt=0.1` | removes one field and adds another |
| `--set 'state={type=file, path=out/result.npz}'` | replaces a whole table |

## In scripts

With `--json`, standard output holds one JSON value. After any failure that is `{"error": …}`. Notes
and the progress bar always go to standard error.

| exit code | meaning |
|---|---|
| 1 | The job, or a point of the sweep, failed. |
| 2 | A spec, a file or an option was refused, or a file could not be written. |
| 3 | The server did not answer, or refused the request. |
| 4 | The job was cancelled. |
| 130 | You pressed Ctrl-C. |

Most options can also be given as environment variables, which the tables name. `--set` and
`--sweep` cannot, since a forgotten variable would change the physics of every run. `FISHNET_TAG`
holds one tag, which labels new jobs and also filters `fishnet jobs`.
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
        first, *others = _values(field.annotation, name).split(" or ")
        bounds = _bounds(table, name)
        values = f"{',' * bool(bounds)} or ".join([first + bounds, *others])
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


def _inner_tables(table: type[BaseModel]) -> dict[str, Any]:
    return {n: f.annotation for n, f in table.model_fields.items() if tables(f.annotation)}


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
        inner |= _inner_tables(table)
    waiting = list(inner.items())
    for name, annotation in waiting:
        lines += [f"## {name}", ""]
        tag, forms = tagged(annotation) or ("", {"": tables(annotation)[0]})
        for form, table in forms.items():
            lines += _heading(f'`{tag} = "{form}"`' if tag else f"`{name}`", table)
            lines += _rows(table, _own_fields(table, tag, None))
            waiting += _inner_tables(table).items()
    return "\n".join(lines)


def result_reference() -> str:
    lines = [RESULTS]
    for title, group in groups().items():
        lines += [f"## {title if ' ' in title else f'`{title}`'}", ""]
        lines += ["| name | unit | meaning |", "|---|---|---|"]
        for name, one in group.items():
            meaning = _line(one.meaning).replace("*", r"\*")
            lines.append(f"| `{name}` | {one.unit} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


def _commands(group: Any, name: str) -> Iterator[tuple[str, Any]]:
    for word, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{name} {word}")
        elif not command.hidden:
            yield f"{name} {word}", command


def _parameter_table(parameters: list[Any]) -> list[str]:
    rows = ["| option | variable | meaning |", "|---|---|---|"]
    for one in parameters:
        is_option = one.opts[0].startswith("-")
        name = ", ".join(one.opts) if is_option else one.metavar or one.name.upper()
        default = f" The default is `{one.default}`." if one.default else ""
        variable = f"`{one.envvar}`" if one.envvar else ""
        rows.append(f"| `{name}` | {variable} | {_line(one.help)}{default} |")
    return [*rows, ""] if parameters else []


def command_reference() -> str:
    commands = dict(_commands(typer.main.get_command(app), "fishnet"))
    shared = [
        one
        for one in commands["fishnet run"].params
        if sum(one.help == p.help for c in commands.values() for p in c.params) > 8
    ]
    lines = [COMMANDS, "## Options that most commands take", "", *_parameter_table(shared)]
    for name, command in commands.items():
        own = [one for one in command.params if one.help not in [p.help for p in shared]]
        lines += [f"## `{name}`", "", _line(command.help), "", *_parameter_table(own)]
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


PAGES = {
    "specs.md": spec_reference,
    "results.md": result_reference,
    "commands.md": command_reference,
    "tutorial.ipynb": tutorial_notebook,
}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
