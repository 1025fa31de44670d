"""The example specs, run on an embedded server whose cache the checks and the gallery share."""

import argparse
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from fishnet_client import Client, Result

ROOT = Path(__file__).parents[1]


class Run(Protocol):
    def __call__(self, example: str, /, **changes: Any) -> Result:
        """The result of examples/`example`.toml, with some of its fields changed."""


def changed(spec: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A table is merged into the spec's, unless it names its own type."""
    merged = dict(spec)
    for field, value in changes.items():
        merges = isinstance(value, dict) and "type" not in value
        merged[field] = spec.get(field, {}) | value if merges else value
    return merged


def example_spec(name: str) -> dict[str, Any]:
    return tomllib.loads((ROOT / "examples" / f"{name}.toml").read_text(encoding="utf-8"))


def command_line(program: str, purpose: str | None, names: list[str]) -> argparse.ArgumentParser:
    def known(name: str) -> str:
        if name not in names:
            raise argparse.ArgumentTypeError(f"there is no {name}: choose from {', '.join(names)}")
        return name

    parser = argparse.ArgumentParser(prog=program, description=purpose)
    parser.add_argument("names", nargs="*", type=known, help=f"default: {', '.join(names)}")
    parser.add_argument("--data-dir", type=Path, default=ROOT / "out" / "examples-data")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    return parser


@contextmanager
def served(options: argparse.Namespace) -> Iterator[Run]:
    with Client.embedded(options.data_dir, workers=options.workers) as client:

        def run(example: str, /, **changes: Any) -> Result:
            return client.run(changed(example_spec(example), changes), name=example)

        yield run
