"""The jobs of real studies through the whole service, on one core, against plain C."""

import tomllib
from pathlib import Path

from benchmarks.harness import Spec, thermal_spec


def _thermal(model: str, sites: int, steps: int, samples: int, beta: float, **fields: object) -> Spec:
    spec = thermal_spec(model, sites, steps, samples, **fields)
    spec["state"]["beta"] = beta
    return spec


def _origins(count: int, spacing: int) -> Spec:
    return {"origins": count, "origin_spacing": spacing}


DEMO_ROWS = tomllib.loads((Path(__file__).parents[1] / "examples/demo.toml").read_text())["record"]
JOBS: dict[str, Spec] = {
    "demo": thermal_spec("easy_axis", 2048, 200, 512, record=DEMO_ROWS, **_origins(16, 12)),
    "phonons": _thermal("toda", 512, 800, 512, 20, record={"every": 8}, fourier={}, **_origins(16, 50)),
    "dense_rows": thermal_spec("toda", 1024, 1000, 256, record={"every": 2}, fourier={}),
    "energy": thermal_spec("easy_axis", 2048, 256, 256, observable="energy", **_origins(16, 16)),
    "counting": thermal_spec("easy_axis", 2048, 256, 1024, kind="counting_statistics"),
    "short_runs": thermal_spec("toda", 2048, 100, 4096),
    "isotropic_beta": _thermal("isotropic", 2048, 1000, 128, 1),
    "easy_axis_beta": _thermal("easy_axis", 2048, 1000, 64, 1),
    "transport": thermal_spec("easy_axis", 2048, 1000, 256, kind="transport"),
    "toda_matrix": thermal_spec("toda", 2048, 2000, 256, observables=["stretch", "momentum", "energy"]),
}
