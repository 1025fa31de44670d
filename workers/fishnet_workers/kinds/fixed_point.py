"""The values of the carried variable that a sweep leaves unchanged."""

import math
from functools import cached_property

import numpy as np

from fishnet_client.specs import FixedPoint
from fishnet_engine.circuits.fixed_points import find_fixed_points
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, SingleCall, Uploads
from fishnet_workers.kinds.chain import build_ensemble, build_model, count_sites

NOTABLE_ERROR = 1e-10


class Plan(Kind[FixedPoint]):
    def __init__(self, spec: FixedPoint, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.model, self.sites = build_model(spec.model), count_sites(spec, uploads)

    @cached_property
    def ensemble(self) -> Ensemble:
        return build_ensemble(self.spec, self.model, self.uploads)

    def cost(self) -> Cost:
        drawing = self.ensemble.seconds_per_sample if self.spec.state.is_ensemble else 0
        seconds = 3e-3 + 1.2e-6 * self.sites + drawing
        return Cost(self.sites, 4 * self.sites, seconds, 600 * self.sites + 2**25, 64)

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        return SingleCall(self._solve)

    def _solve(self) -> Arrays:
        spec = self.spec
        values, digest = self.ensemble.sample(spec.seed, 0)
        found = find_fixed_points(
            self.model, values, spec.tau, chirality=spec.chirality, method=spec.method
        )
        names = "points", "residuals", "log_eigenvalue_ratio", "log_moduli", "iterations"
        return {name: np.asarray(getattr(found, name)) for name in names} | {"digest": digest}

    def finish(self, total: Arrays) -> Outcome:
        outcome, ratio = Outcome(), float(total["log_eigenvalue_ratio"])
        outcome.add("fixed_points", total["points"], "branch", "component")
        outcome.add("residuals", total["residuals"], "branch")
        outcome.add("log_moduli", total["log_moduli"], "branch")
        components = self.model.dynamics.fixed_point_components(self.spec.chirality == "right")
        digest = total["digest"]
        diagnostics, doubts = self.ensemble.diagnose(digest, np.zeros_like(digest), 1)
        outcome.summary = {
            "log_eigenvalue_ratio": ratio if math.isfinite(ratio) else None,
            "iterations": int(total["iterations"]),
            "branch_names": _branch_names(len(total["points"])),
            "component_names": list(components),
            **diagnostics,
        }
        outcome.warnings = [*self.ensemble.warnings, *doubts]
        if not total["residuals"].max() < NOTABLE_ERROR or ratio > -1e-6:
            outcome.warnings.append(
                "The sweep is nearly degenerate, so its fixed points have lost digits. Change the "
                "state a little, or τ."
            )
        return outcome


def _branch_names(count: int) -> list[str]:
    """Those between the first and the last attract from some directions, and repel in others."""
    saddles = [f"saddle {k}" for k in range(1, count - 1)]
    return ["attractive", *saddles, "repulsive"][:count]
