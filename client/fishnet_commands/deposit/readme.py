"""The page that explains a deposit to a reader who has never used Fishnet circuits."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fishnet_client.quantities import quantity
from fishnet_commands.session import printable

CITATION = """\
@misc{fishnet_circuits,
  title = {Integrable fishnet circuits and {B}rownian solitons},
  author = {Krajnik, Žiga and Ilievski, Enej and Prosen, Tomaž and Héry, Benjamin J. A. and
            Pasquier, Vincent},
  year = {2024},
  eprint = {2411.08030},
  archivePrefix = {arXiv},
}
"""

_OPENING = """\
# Simulation data

These results were computed with Fishnet circuits, which simulates classical integrable lattices.
If you use them, please cite the paper in `citation.bib`, whose circuits the program implements.

Each run has a folder with these files. `sha256sum --check SHA256SUMS` shows that none has changed.

| file | holds |
|---|---|
| `spec.json` | the input of the run, with every default written out |
| `state.npy` | the initial state, where the spec does not hold or describe it |
| `result.npz` | the arrays, which `numpy.load` opens |
| `result.json` | the summary, the warnings, the versions, and the names of each array's axes |
| `result.png` | a figure of the result |

The folder of a parameter sweep also has `sweep.csv`, with a row for each run, and `sweep.png`.

To recompute a run, install the version of `fishnet-circuits` named below and give the run's command
in this folder. On the same kind of CPU the numbers are the same to the last bit.
"""


@dataclass
class Run:
    folder: str
    about: dict[str, Any]
    """The job, and the outline of its result."""
    lacks_state: bool = False


def readme(runs: Sequence[Run]) -> str:
    lines = [_OPENING, "## Runs", ""]
    for run in runs:
        lines += _section(run)
    lines += ["## What the names mean", "", "| name | unit | meaning |", "|---|---|---|"]
    names = {name for run in runs for name in (*run.about["summary"], *run.about["shapes"])}
    for name in sorted(names):
        if found := quantity(name):
            lines.append(f"| `{name}` | {found.unit} | {_as_text(found.meaning)} |")
    return "\n".join(lines) + "\n"


def _section(run: Run) -> Iterator[str]:
    job, provenance = run.about["job"], run.about["provenance"]
    versions = provenance["versions"] | {"numerics": provenance["numerics_version"]}
    facts = [
        ("Name", job["name"]),
        ("Tags", ", ".join(job["tags"])),
        ("Run", f"{job['kind']}: {job['description']}"),
        ("Date", job["finished_at"][:10]),
        ("Versions", ", ".join(f"{name} {number}" for name, number in versions.items())),
        ("CPU", ", ".join(provenance["cpus"])),
        ("Missing", run.lacks_state and "state.npy, which the server no longer had"),
        *(("Warning", warning) for warning in run.about["warnings"]),
    ]
    yield f"### `{run.folder}`\n"
    yield from (f"- {label}: {_as_text(text)}" for label, text in facts if text)
    yield f"\n```sh\nfishnet run {run.folder}/spec.json -o recomputed/{run.folder}\n```\n"


def _as_text(text: str) -> str:
    """On one line, and with nothing that Markdown would take for markup, a formula or a link."""
    markup = r"[\\`*\[\]<>|&$~@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\."
    return re.sub(markup, r"\\\g<0>", printable(text))
