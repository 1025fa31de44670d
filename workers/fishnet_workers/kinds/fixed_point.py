"""The values of the carried variable that a sweep leaves unchanged."""

import math
from functools import cached_property

import numpy as np

from fishnet_client.specs import FixedPoint
from fishnet_engine.circuits.fixed_points import find_fixed_points
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, Uploads
from fishnet_workers.kinds.chain import build_ensemble, build_model, count_sites
from fishnet_workers.kinds.drawing import Drawing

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
        seconds = 3e-3 + self.model.dynamics.fixed_point_seconds * self.sites + drawing
        return Cost(self.sites, 4 * self.sites, seconds, 600 * self.sites + 2**25, 64)

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        return _Search(self, checkpoint)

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
                "The sweep is nearly degenerate: two of its fixed points attract almost equally, "
                "so they have lost digits to rounding. Change the state or τ a little."
            )
        return outcome


class _Search:
    """Draws the state in pieces, and then finds its fixed points."""

    def __init__(self, plan: Plan, checkpoint: Arrays | None) -> None:
        self.plan = plan
        self.found: Arrays = {}
        saved = {name: array.copy() for name, array in (checkpoint or {}).items()}
        self.drawing = Drawing.restored(saved, "drawing") if saved else Drawing()

    @property
    def done(self) -> bool:
        return bool(self.found)

    @property
    def progress(self) -> float:
        return 1.0 if self.done else 0.9 * self.drawing.progress(self.plan.ensemble, range(1))

    def advance(self) -> None:
        plan, spec = self.plan, self.plan.spec
        if not self.drawing.done(plan.ensemble, range(1)):
            self.drawing.advance(plan.ensemble, spec.seed, range(1))
            return
        (values,) = self.drawing.states
        found = find_fixed_points(
            plan.model, values, spec.tau, chirality=spec.chirality, method=spec.method
        )
        names = "points", "residuals", "log_eigenvalue_ratio", "log_moduli", "iterations"
        self.found = {name: np.asarray(getattr(found, name)) for name in names}

    def checkpoint(self) -> Arrays:
        return {name: array.copy() for name, array in self.drawing.stored("drawing").items()}

    def sums(self) -> Arrays:
        return self.found | {"digest": self.drawing.digests(self.plan.ensemble)[0]}


def _branch_names(count: int) -> list[str]:
    """Those between the first and the last attract from some directions, and repel in others."""
    saddles = [f"saddle {k}" for k in range(1, count - 1)]
    return ["attractive", *saddles, "repulsive"][:count]
