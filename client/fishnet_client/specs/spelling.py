"""The many ways to write one value, reduced to one before validation.

A field's annotation decides what may be respelt, so users' own text is never touched. What is not
recognised passes unchanged, for the strict validation that follows to refuse.
"""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

Respell = Callable[[Any], Any]

TAGS = ("kind", "type", "name")
"""The fields that tell the members of a union apart."""

_SEPARATORS = re.compile(r"[\s_\-\u2010-\u2015]+")
_INTEGER = re.compile(r"\s*[+-]?[0-9]{1,40}\s*")
_DECIMAL = re.compile(r"\s*[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?\s*")


def fold(name: str) -> str:
    """What is left of a name without its letter case, hyphens, underscores and spaces."""
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", name)).casefold()


def key_for(table: Mapping[Any, Any], name: str) -> Any:
    """The key under which a table holds `name`, however it is spelt there; else `name`."""
    spellings = (key for key in table if isinstance(key, str) and fold(key) == fold(name))
    return name if name in table else next(spellings, name)


def entry(table: object, name: str) -> Any:
    """What an unchecked table holds under any spelling of `name`, or None."""
    return table.get(key_for(table, name)) if isinstance(table, Mapping) else None


def matcher(names: Iterable[str]) -> Respell:
    """Turns any spelling of one of these names into that name."""
    exact = set(names)
    folded = {fold(name): name for name in exact}
    return lambda text: (
        folded.get(fold(text), text) if isinstance(text, str) and text not in exact else text
    )


def members(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without None and without constraints."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return members(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [member for option in get_args(annotation) for member in members(option)]
    return [] if annotation is NoneType else [annotation]


def tables(annotation: Any) -> list[type[BaseModel]]:
    return [t for t in members(annotation) if isinstance(t, type) and issubclass(t, BaseModel)]


def tagged(annotation: Any) -> tuple[str, dict[str, type[BaseModel]]] | None:
    """The tag of a union of tables, and its members by the tag's value."""
    options = tables(annotation)
    for tag in TAGS if len(options) > 1 else ():
        fields = [option.model_fields.get(tag) for option in options]
        if all(field and get_origin(field.annotation) is Literal for field in fields):
            return tag, {option.model_fields[tag].default: option for option in options}
    return None


def plain(value: Any) -> Any:
    """NumPy's arrays and scalars as Python's lists and numbers."""
    return value.tolist() if hasattr(value, "tolist") else value


def _number(value: Any) -> Any:
    """YAML reads 1e6 as text."""
    value = plain(value)
    if isinstance(value, str) and _DECIMAL.fullmatch(value):
        return int(value) if _INTEGER.fullmatch(value) else float(value)
    return value


def _real(value: Any) -> Any:
    if type(value) is not float:
        value = _number(value)
    return value + 0.0 if type(value) is float else value  # −0.0 + 0.0 is 0.0


def _whole(value: Any) -> Any:
    value = _number(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text(value: Any) -> Any:
    value = os.fspath(value) if isinstance(value, os.PathLike) else plain(value)
    if isinstance(value, str) and not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            return value.encode(errors="backslashreplace")  # bytes, which validation refuses
    return value


def _list(item: Respell, value: Any) -> Any:
    if type(value) is not list:
        value = plain(value)
    return list(map(item, value)) if isinstance(value, list | tuple | range) else value


def _tuple(items: list[Respell], value: Any) -> Any:
    value = plain(value)
    if isinstance(value, complex):
        value = (value.real, value.imag)
    if not isinstance(value, list | tuple):
        return value
    return (*(item(v) for item, v in zip(items, value, strict=False)), *value[len(items) :])


def _mapping(key: Respell, item: Respell, value: Any) -> Any:
    return {key(k): item(v) for k, v in value.items()} if isinstance(value, Mapping) else value


def _tag(tag: str, name: Respell, value: Any) -> Any:
    """Respell just the tag, which validation needs to choose the member that does the rest."""
    if not isinstance(value, Mapping):
        return value
    key = key_for(value, tag)
    if key not in value:
        return dict(value)
    return {k: v for k, v in value.items() if k != key} | {tag: name(_text(value[key]))}


def respeller(annotation: Any) -> Respell:
    """The function that gives a value of this type its one spelling."""
    if union := tagged(annotation):
        return partial(_tag, union[0], matcher(union[1]))
    steps = [step for member in members(annotation) for step in _steps(member)]
    if len(steps) == 1:
        return steps[0]
    return lambda value: reduce(lambda so_far, step: step(so_far), steps, value)


def _steps(member: Any) -> list[Respell]:
    origin, arguments = get_origin(member), get_args(member)
    if origin is Literal:
        return [_text, matcher(arguments)] if isinstance(arguments[0], str) else [_whole]
    if origin is list:
        return [partial(_list, respeller(arguments[0]))]
    if origin is tuple:
        return [partial(_tuple, [respeller(argument) for argument in arguments])]
    if origin is dict:
        return [partial(_mapping, *map(respeller, arguments))]
    scalars: dict[Any, Respell] = {float: _real, int: _whole, str: _text}
    return [scalars.get(member, plain)]
