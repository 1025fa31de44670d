"""A result's key, and the .npz that holds it with its provenance."""

import hashlib
import io
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from fishnet_client.result import FORMAT_VERSION, Result
from fishnet_workers import kinds
from fishnet_workers.kinds.base import Kind
from fishnet_workers.packets import Packet


def cache_key(canonical: str, numerics_version: int | None = None) -> str:
    text = f"{numerics_version or kinds.NUMERICS_VERSION}\n{canonical}"
    return hashlib.sha256(text.encode()).hexdigest()


def conclude(plan: Kind[Any], key: str, total: Packet, *, partial: bool = False) -> io.BytesIO:
    """The .npz of the shards that are folded into `total`."""
    outcome = plan.finish(total.arrays)
    provenance = {
        "spec": plan.spec.model_dump(mode="json", exclude={"name", "tags"}),
        "key": key,
        "numerics_version": kinds.NUMERICS_VERSION,
        "versions": versions(),
        "cpus": total.cpus,
        "dimensions": {name: list(axes) for name, axes in outcome.dimensions.items()},
        "partial": partial,
        "format_version": FORMAT_VERSION,
    }
    warnings = ["This result is partial: the job has not finished."] * partial + outcome.warnings
    arrays = {name: np.asarray(array, order="C") for name, array in outcome.arrays.items()}
    file = io.BytesIO()
    Result(arrays, outcome.summary, warnings, provenance).save(file)
    return file


@cache
def versions() -> dict[str, str]:
    packages = ("fishnet-circuits", "numpy", "scipy", "numba")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}


@cache
def cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return f"{platform.system()} {platform.machine()}"
