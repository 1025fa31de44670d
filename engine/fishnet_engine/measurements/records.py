"""Typed records of arrays, which add up field by field and travel as plain named arrays."""

from dataclasses import dataclass, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Self, Union, get_args, get_origin, get_type_hints

import numpy as np

from fishnet_engine.arrays import Arrays, Floats

_field_types: Any = cache(get_type_hints)


@dataclass
class Record:
    """A dataclass whose fields are arrays, records, or dicts of either. Any may be None."""

    def __add__(self, later: Self) -> Self:
        """The sums of these samples and of some `later` ones."""
        pairs = ((getattr(self, f.name), getattr(later, f.name)) for f in fields(self))
        return type(self)(*(_added(*pair) for pair in pairs))

    def stored(self, name: str) -> Arrays:
        """The arrays, each under its path from `name`. They are not copied."""
        return _stored(self, name)

    @classmethod
    def restored(cls, arrays: Arrays, name: str) -> Self:
        """The inverse of `stored`."""
        types = _field_types(cls)
        return cls(*(_restored(types[f.name], arrays, f"{name}/{f.name}") for f in fields(cls)))


@dataclass
class OfFirstSample(Record):
    """What only the first sample of a job gives, so that later samples add nothing."""

    def __add__(self, later: Self) -> Self:
        return self


@dataclass
class EachSample(Record):
    """An array with the samples on its first axis, in their order."""

    values: Floats

    def __add__(self, later: Self) -> Self:
        return type(self)(np.concatenate([self.values, later.values]))


def section(arrays: Arrays, name: str) -> Arrays:
    """The arrays stored under `name`, by the rest of their paths."""
    prefix = f"{name}/"
    return {path[len(prefix) :]: arrays[path] for path in arrays if path.startswith(prefix)}


def _added(one: Any, other: Any) -> Any:
    if one is None or other is None:
        return other if one is None else one
    if isinstance(one, dict):
        return {key: _added(one.get(key), other.get(key)) for key in one | other}
    return one + other


def _stored(value: Any, path: str) -> Arrays:
    if value is None:
        return {}
    if isinstance(value, Record):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if not isinstance(value, dict):
        return {path: np.asarray(value)}
    arrays: Arrays = {}
    for key, part in value.items():
        arrays |= _stored(part, f"{path}/{key}")
    return arrays


def _restored(kind: Any, arrays: Arrays, path: str) -> Any:
    below = section(arrays, path)
    if get_origin(kind) in (Union, UnionType):
        (present,) = (option for option in get_args(kind) if option is not NoneType)
        return _restored(present, arrays, path) if below or path in arrays else None
    if path in arrays:
        return kind(arrays[path]) if kind in (bool, int, float) else arrays[path]
    if get_origin(kind) is dict:
        keys = dict.fromkeys(rest.split("/")[0] for rest in below)
        return {key: _restored(get_args(kind)[1], arrays, f"{path}/{key}") for key in keys}
    return kind.restored(arrays, path)
