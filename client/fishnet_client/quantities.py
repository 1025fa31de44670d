"""The meaning and the unit of every array and summary entry, from quantities.toml."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class Quantity:
    meaning: str
    unit: str = ""
    """Empty for a pure number, and for what is no number."""
    label: str = ""
    """For a figure's axis, where the name itself would not do. It may hold a $formula$."""


@cache
def groups() -> dict[str, dict[str, Quantity]]:
    text = (files("fishnet_client") / "quantities.toml").read_text(encoding="utf-8")
    return {
        title: {name: Quantity(*entry) for name, entry in group.items()}
        for title, group in tomllib.loads(text).items()
    }


@cache
def _table() -> dict[str, Quantity]:
    return {name: one for group in groups().values() for name, one in group.items()}


def quantity(name: str) -> Quantity | None:
    """None for a name that only a newer server knows."""
    if name in _table():
        return _table()[name]
    if name.endswith("_error") and (base := quantity(own := name.removesuffix("_error"))):
        return Quantity(f"The standard error of {own}.", base.unit)
    if name.startswith("predicted_") and (base := quantity(own := name.removeprefix("predicted_"))):
        meaning = f"What theory predicts for {own}: {base.meaning[0].lower()}{base.meaning[1:]}"
        return Quantity(meaning, base.unit, base.label and f"predicted {base.label}")
    for pattern, one in _table().items():
        before, star, after = pattern.partition("*")
        if star and name.startswith(before) and name.endswith(after):
            part = name[len(before) : len(name) - len(after)]
            label = one.label.replace("*", part.replace("$", ""))
            return Quantity(one.meaning.replace("*", part), one.unit, label)
    return None


def axis_label(name: str, *, with_unit: bool = True) -> str:
    found = quantity(name) or Quantity("")
    label = found.label or name.replace("_", " ").replace("$", "")
    return f"{label} ({found.unit})" if found.unit and with_unit else label
