"""From FIELD=V1,V2,… to the points of a sweep and their specs."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import count, islice, product, takewhile
from typing import Any

from fishnet_client.errors import SpecError
from fishnet_client.fields import table_for, written
from fishnet_client.specs.base import Part
from fishnet_client.specs.spelling import fold, plain
from fishnet_client.typed_values import items, value_for

MOST_POINTS = 1000

Point = dict[str, Any]
"""A value for each swept field, by the name that the user gave it."""

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}:{_NUMBER}(?::\s*([x*×])?{_NUMBER})?")


def parse(options: Iterable[str]) -> dict[str, list[Any]]:
    over: dict[str, list[Any]] = {}
    for option in options:
        path, _, text = (part.strip() for part in option.partition("="))
        if not (all(path.split(".")) and all(listed := items(text))):
            raise SpecError(
                f"cannot sweep {option!r}: write FIELD=V1,V2,…, such as model.anisotropy=0.5,1,2, "
                "or a range FIELD=FIRST:LAST:STEP"
            )
        if path in over:
            raise SpecError(f"{path} is swept twice: give all its values in one list")
        over[path] = [value for item in listed for value in _values(path, item)]
    return over


def _values(path: str, text: str) -> list[Any]:
    """A range is counted in decimals, so that its 0.3 is the 0.3 that one would type."""
    if not (found := _RANGE.fullmatch(text)):
        return [value_for(path, text)]
    first, last, step = Decimal(found[1]), Decimal(found[2]), Decimal(found[4] or 1)
    geometric = bool(found[3])
    advance = first * (step - 1) if geometric else step
    if not advance or advance * (last - first) < 0 or (geometric and step <= 0):
        raise SpecError(f"the range {text} of {path} never reaches its end: change its step")
    terms = (first * step**n if geometric else first + n * step for n in count())
    within = takewhile(lambda term: min(first, last) <= term <= max(first, last), terms)
    return [int(term) if term % 1 == 0 else float(term) for term in islice(within, MOST_POINTS + 1)]


def points(over: Mapping[str, Iterable[Any]]) -> list[Point]:
    """All combinations. The last field changes fastest."""
    axes = {}
    for path, given in over.items():
        listed = [] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
        axes[path] = [v.essentials() if isinstance(v, Part) else plain(v) for v in listed]
        if not listed:
            raise SpecError(f"{path} has no values to sweep: give a list of them")
        if fold(path) in ("name", "tags"):
            raise SpecError(f"{path} only labels a job: sweep a field that changes its result")
    if not axes or len({fold(path) for path in axes}) < len(axes):
        raise SpecError("give each field to sweep once, with a list of its values")
    if math.prod(map(len, axes.values())) > MOST_POINTS:
        raise SpecError(f"a sweep has at most {MOST_POINTS} points: take fewer values")
    for path, values in axes.items():
        for value in (value for value in values if values.count(value) > 1):
            raise SpecError(f"{path} has the value {written(value)} twice: give it once")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def spec_at(spec: Mapping[str, Any], point: Point) -> dict[str, Any]:
    fields: dict[str, Any] = _copy_of_tables(spec)
    for path, value in sorted(point.items(), key=lambda field: field[0].count(".")):
        table, key = table_for(fields, path)
        table[key] = _copy_of_tables(value)
    return fields


def _copy_of_tables(value: Any) -> Any:
    value = value.essentials() if isinstance(value, Part) else value
    if isinstance(value, Mapping):
        return {name: _copy_of_tables(item) for name, item in value.items()}
    return value


def label(point: Point) -> str:
    return ", ".join(f"{path}={written(value)}" for path, value in point.items())


def cell(value: Any) -> Any:
    """A swept value as one number or one text."""
    return value if isinstance(value, int | float | str) else json.dumps(value, default=str)
