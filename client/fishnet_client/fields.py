"""A spec as a list of fields with dotted paths, such as model.anisotropy."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, get_origin

from pydantic import BaseModel, ValidationError

from fishnet_client.errors import SpecError
from fishnet_client.specs import JobSpec, Spec, parse_spec
from fishnet_client.specs.problems import did_you_mean, echo
from fishnet_client.specs.spelling import TAGS, fold, key_for, members, tables, tagged

_SETTLED = ("name", "tags", "average", "orders", "record", "fit", "fourier")
"""A description leaves these out: they label the job, or say how it is reported."""


def flatten(table: Mapping[str, Any] | BaseModel, prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in dict(table).items():
        inner = isinstance(value, Mapping | BaseModel)
        flat |= flatten(value, f"{prefix}{name}.") if inner else {f"{prefix}{name}": value}
    return flat


def spelt_out(spec: dict[str, Any]) -> dict[str, Any]:
    """With its defaults. A spec from a newer server may have unknown fields, and stays as it is."""
    try:
        return parse_spec(spec).model_dump(mode="json", exclude={"name", "tags"})
    except ValidationError:
        return spec


def differences(specs: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """The fields in which specs differ, with each one's value or None."""
    flats = [flatten(spec) for spec in specs]
    columns = {path: [flat.get(path) for flat in flats] for flat in flats for path in flat}
    return {
        path: values for path, values in columns.items() if values.count(values[0]) < len(flats)
    }


def written(value: Any) -> str:
    """A field's value in a few characters."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, str):
        return value
    return "—" if value is None else json.dumps(echo(value), ensure_ascii=False)


def description(spec: JobSpec) -> str:
    """One line that tells a job from its neighbours: model, state, size and steps."""
    phrases = []
    for name, value in spec.essentials(without=("kind", *_SETTLED)).items():
        table = value if isinstance(value, dict) else {name: value}
        if name == "model" and (regime := getattr(getattr(spec, name), "regime", None)):
            table = {"regime": regime} | table  # Even the default is worth its one word.
        given = sorted(flatten(table).items(), key=lambda field: field[0] not in TAGS)
        words = [_word(*field) for field in given if field[1]]
        if name == "state" and (values := table.get("values")):
            words[1:] = [f"sites={len(values)}"]
        phrases.append((not isinstance(value, dict), " ".join(words)))
    return ", ".join(text for _, text in sorted(phrases, key=lambda phrase: phrase[0]) if text)


def _word(name: str, value: Any) -> str:
    if name in (*TAGS, "regime"):
        return str(value)
    if isinstance(value, list) and (len(value) > 4 or isinstance(value[0], list | tuple)):
        return f"{name}[{len(value)}]"
    return f"{name}={written(value)[:8] if name == 'id' else written(value)}"


def table_for(fields: dict[str, Any], path: str) -> tuple[dict[str, Any], Any]:
    """The table and the key that a path names in an unchecked spec. Missing tables are made."""
    *outer, last = path.split(".")
    table = fields
    for name in outer:
        table = table.setdefault(key_for(table, name), {})
        if not isinstance(table, dict):
            raise SpecError(f"{path}: {name} has no fields: set it as a whole")
    return table, key_for(table, last)


def known_path(typed: str) -> str:
    """A path or the end of one, as the specs spell it. A table stands for its name or type."""
    known = _paths()
    parent, _, last = typed.rpartition(".")
    if fold(typed) in known:
        return known[fold(typed)]
    if fold(f"{parent}.*") in known:
        return known[fold(f"{parent}.*")].replace("*", last)
    hint = did_you_mean(typed, known.values())
    raise SpecError(f"no spec has a field {typed!r}: {hint}Name one such as model.anisotropy")


@cache
def _paths() -> dict[str, str]:
    def walk(annotation: Any, path: list[str]) -> Iterator[tuple[list[str], list[str]]]:
        if any(get_origin(member) is dict for member in members(annotation)):
            yield [*path, "*"], []
        elif union := tagged(annotation):
            yield path, [union[0]]
        elif not tables(annotation):
            yield path, []
        for table in tables(annotation):
            for name, field in table.model_fields.items():
                yield from walk(field.annotation, [*path, name])

    return {
        fold(".".join(path[start:])): ".".join(path[start:] + tag)
        for path, tag in walk(Spec, [])
        for start in range(len(path))
    }
