"""Jobs side by side: the fields in which they differ, and how far apart their numbers lie."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from fishnet_client.fields import differences, flatten, written
from fishnet_client.result import Result, is_note

MOST_COMPARED = 26

SHARED_SEED = (
    "Jobs with the same seed draw the same random numbers, so their errors are not independent and "
    "the distances in σ are only a guide. For a strict test, give each job its own seed."
)


def letter(place: int) -> str:
    return chr(ord("A") + place)


def compare(results: Sequence[Result]) -> dict[str, Any]:
    """`sigmas` is the distance from the first job's number, over the error of that difference."""
    specs = [result.spec for result in results]
    flats = [flatten(result.summary) for result in results]
    rows = {}
    for name in dict.fromkeys(name for flat in flats for name in flat):
        is_error = name.endswith("_error") and any(name[:-6] in flat for flat in flats)
        values = [flat.get(name) for flat in flats]
        absent = values.count(None) == len(values)
        if is_error or absent or name.endswith("_names") or is_note(name):
            continue
        pairs = [(flat.get(name), flat.get(f"{name}_error")) for flat in flats]
        rows[name] = [
            {
                "value": value,
                "error": error,
                "sigmas": _sigmas(value, error, *pairs[0]) if i else None,
            }
            for i, (value, error) in enumerate(pairs)
        ]
    seeds = [spec.get("seed") for spec in specs]
    measured = any(cell["sigmas"] is not None for row in rows.values() for cell in row)
    warnings = [
        f"{letter(place)} has a warning: {warning}"
        for place, result in enumerate(results)
        for warning in result.warnings
    ]
    remarks = [
        f"{letter(place)}: {text}"
        for place, flat in enumerate(flats)
        for name, text in flat.items()
        if is_note(name) and text
    ]
    return {
        "fields": {path: list(map(written, row)) for path, row in differences(specs).items()},
        "summary": rows,
        "notes": [SHARED_SEED] * (measured and seeds.count(seeds[0]) > 1) + remarks + warnings,
    }


def _sigmas(value: Any, error: Any, first: Any, first_error: Any) -> float | None:
    if not all(isinstance(number, int | float) for number in (value, error, first, first_error)):
        return None
    spread = math.hypot(error, first_error)
    return (value - first) / spread if spread else None


def labels(specs: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each job's letter, with its values of the first few fields that differ."""
    fields = list(differences(specs).items())[:3]
    values = [
        ", ".join(f"{path.rpartition('.')[2]} = {written(row[i])[:16]}" for path, row in fields)
        for i in range(len(specs))
    ]
    return [f"{letter(i)}: {text}" if text else letter(i) for i, text in enumerate(values)]
