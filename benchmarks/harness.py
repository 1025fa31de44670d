"""What the benchmarks share: a server of their own, the reference specs, timing and tables."""

import itertools
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fishnet_client import Client
from fishnet_service.stack import embedded

Spec = dict[str, Any]

MODELS: dict[str, Spec] = {
    "easy_axis": {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 1.0},
    "easy_plane": {"name": "landau_lifshitz", "regime": "easy_plane", "anisotropy": 1.0},
    "isotropic": {"name": "landau_lifshitz", "regime": "isotropic"},
    "matrix": {"name": "matrix", "dimension": 3},
    "toda": {"name": "toda"},
}
_seeds = itertools.count(1)


def thermal_spec(
    model: str = "easy_axis",
    sites: int = 1024,
    steps: int = 4000,
    samples: int = 256,
    **fields: Any,
) -> Spec:
    """A structure factor at infinite temperature and τ = 0.25; for Toda, β = P = 1 and dt = 0.1."""
    size = {"dt": 0.1} if model == "toda" else {"tau": 0.25}
    return {
        "kind": "structure_factor",
        "model": MODELS[model],
        "state": {"type": "thermal", "sites": sites},
        "time_steps": {"type": "constant", "steps": steps, **size},
        "samples": samples,
    } | fields


def count_gates(spec: Spec) -> int:
    return int(2 * spec["state"]["sites"] * spec["time_steps"]["steps"] * spec["samples"])


def afresh(spec: Spec) -> Spec:
    """With a new seed, so that no cache answers."""
    return spec | {"seed": next(_seeds)}


@contextmanager
def server(workers: int = 1) -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory() as folder,
        embedded(folder, workers) as stack,
        Client(stack.url, token=stack.token) as client,
    ):
        yield client


@contextmanager
def baseline() -> Iterator[Callable[..., float]]:
    """Gives (model, sites) -> the nanoseconds of a gate in baseline.c."""
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "baseline"), Path(__file__).with_name("baseline.c")
        flags = "-O3", "-march=native", "-ffast-math"
        subprocess.run(["cc", *flags, source, "-o", program, "-lm"], check=True)

        def nanoseconds(model: str, sites: int = 1024) -> float:
            sizes = str(sites), str(4_096_000 // sites), "1"
            return float(subprocess.check_output([program, model, *sizes], text=True).split()[0])

        yield nanoseconds


def seconds(work: Callable[..., object], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def job_seconds(client: Client, spec: Spec) -> float:
    """From submitting a fresh job over HTTP until it has succeeded."""
    return seconds(lambda: client.submit(afresh(spec)).wait(progress=False))


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    """A line of a Markdown table."""
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)
