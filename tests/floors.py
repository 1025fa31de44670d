"""python -m tests.floors prints the oldest versions that the package allows, as constraints."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def floors(package=ROOT):
    """None for a dependency that has no floor."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["export"], *extras.get("plot", ())]
    parts = (re.match(r"([\w.-]+)(?:\[.*\])?(?:>=([\w.]+))?", line) for line in wanted)
    return dict(part.groups() for part in parts)


def constraints(package=ROOT):
    return "".join(f"{name}=={version}\n" for name, version in floors(package).items())


if __name__ == "__main__":
    print(constraints(), end="")
