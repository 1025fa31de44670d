"""The residual of each identity that makes the circuit integrable."""

import math

import numpy as np

from fishnet_client.specs.verify import Verify
from fishnet_engine.circuits.identities import Identities, identity_names, tolerance
from fishnet_engine.sampling.streams import Purpose, stream
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, SingleCall, Uploads
from fishnet_workers.kinds.chain import build_model

SHARD_SECONDS = 0.3


class Plan(Kind[Verify]):
    def __init__(self, spec: Verify, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        assert spec.sites is not None
        self.sites, shifts = spec.sites, spec.model.shifts
        first = {"inhomogeneities": shifts[: self.sites]} if shifts else {}
        model = build_model(spec.model.model_copy(update=first))
        self.model, self.names = model, identity_names(model)
        # Nearly all of it goes to the derivatives of the canonicity test.
        self._trial_seconds = (0.01 + 3e-3 * self.sites) * max(1, len(model.components) - 2)
        self._shard_size = math.ceil(SHARD_SECONDS / self._trial_seconds)

    @property
    def shards(self) -> int:
        return -(-self.spec.samples // self._shard_size)

    def cost(self) -> Cost:
        return Cost(
            sites=self.sites,
            gates=192 * self.sites**2 * self.spec.samples,
            core_seconds=self._trial_seconds * self.spec.samples,
            memory_bytes=2**24,
            result_bytes=16 * len(self.names),
        )

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        trials = range(self.spec.samples)[index * self._shard_size :][: self._shard_size]
        return SingleCall(lambda: {"residuals": np.max([*map(self._trial, trials)], axis=0)})

    def _trial(self, index: int) -> list[float]:
        rng = stream(self.spec.seed, index, Purpose.STATE)
        trial = Identities(self.model, self.sites, rng, self.spec.tau)
        return list(trial.residuals().values())

    def fold(self, total: Arrays, sums: Arrays) -> Arrays:
        return {"residuals": np.maximum(total["residuals"], sums["residuals"])}

    def finish(self, total: Arrays) -> Outcome:
        outcome = Outcome()
        outcome.add("residuals", total["residuals"], "identity")
        outcome.add("tolerances", np.array([tolerance(name) for name in self.names]), "identity")
        for name, value in zip(self.names, total["residuals"].tolist(), strict=True):
            outcome.summary[name] = value if np.isfinite(value) else None
            if not value <= tolerance(name):
                outcome.warnings.append(
                    f"The residual of {name} is {value:.1e}, above its tolerance of "
                    f"{tolerance(name):.0e}. Either the gate is wrong, or it magnifies rounding "
                    "errors that much at these parameters. If the residual vanishes at a "
                    "moderate τ and anisotropy, it is rounding."
                )
        outcome.summary |= {"identity_names": list(self.names), "holds": not outcome.warnings}
        if (given := len(self.spec.model.shifts or ())) > self.sites:
            outcome.warnings.append(
                f"The rings have {self.sites} sites, so only the first {self.sites} of the "
                f"{given} inhomogeneities were tried."
            )
        return outcome
