"""The example specs that ship with the package."""

from pathlib import Path

# A wheel carries a copy of the checkout's examples/.
_SHIPPED = Path(__file__).with_name("example_specs")
_FOLDER = _SHIPPED if _SHIPPED.is_dir() else Path(__file__).parents[2] / "examples"


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def text(name: str) -> str:
    """An example's TOML; a `KeyError` if there is none of this name."""
    if name not in names():
        raise KeyError(name)
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def title(name: str) -> str:
    """The comment on its first line."""
    first = text(name).partition("\n")[0]
    return first.lstrip("# ") if first.startswith("#") else ""
