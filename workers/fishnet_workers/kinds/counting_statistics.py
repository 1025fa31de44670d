"""The histogram and the cumulants of the charge carried over a bond."""

from dataclasses import fields

import numpy as np

from fishnet_client.specs import CountingStatistics
from fishnet_engine.analysis.cumulants import cumulants, probability_density
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.counting import CUMULANTS, Counts
from fishnet_workers.kinds.base import Arrays, Outcome, Uploads
from fishnet_workers.kinds.ensemble import GROUPS, EnsemblePlan


class Plan(EnsemblePlan[CountingStatistics]):
    needs_currents = True

    def __init__(self, spec: CountingStatistics, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        uniform = spec.model.inhomogeneities is None and not self.circuit.is_brickwork
        pooled = spec.bond is None and spec.state.type == "thermal" and uniform
        self.bond = None if pooled else self.sites // 2 - 1 if spec.bond is None else spec.bond
        if (self.bond or 0) >= self.sites:
            raise PhysicsError(f"there is no bond {self.bond}: give a site below {self.sites}")

    @property
    def visits(self) -> Integers:
        return self.steps

    def extent(self) -> tuple[int, int, int]:
        return self.last, 2 * self.row_count, self.row_count if self.bond is None else 1

    @property
    def result_numbers(self) -> int:
        """With the groups' histograms, which are far larger than the result."""
        return self.row_count * (GROUPS + 3) * (self.spec.bins + CUMULANTS + 1)

    def tally(self, chains: int) -> Arrays:
        bonds = self.sites if self.bond is None else 1
        return {"transferred": np.zeros((len(self.steps), chains, bonds))}

    def observe(self, tally: Arrays, net: Integers, frames: Frames) -> None:
        rows, charges = self.rows.combine(net, frames.transferred(str(self.spec.observable)))
        tally["transferred"][rows] = charges if self.bond is None else charges[..., [self.bond]]

    def conclude(self, tally: Arrays, samples: range) -> Arrays:
        groups = np.array(samples) % GROUPS
        return vars(Counts.of(tally["transferred"], groups, GROUPS, self.spec.bins))

    def fold(self, total: Arrays, sums: Arrays) -> Arrays:
        return super().fold(total, sums) | vars(_counts(total) + _counts(sums))

    def last_errors(self, total: Arrays) -> Floats:
        counts = _counts(total)
        return np.append(probability_density(counts)[1][-1], cumulants(counts)[1][-1])

    def report(self, outcome: Outcome, total: Arrays) -> None:
        counts = _counts(total)
        outcome.add("bin_edges", counts.edges, "steps", "edge")
        for name, axis, (value, error) in (
            ("histogram", "bin", probability_density(counts)),
            ("cumulants", "cumulant", cumulants(counts)),
        ):
            outcome.add(name, value, "steps", axis)
            outcome.add(f"{name}_error", error, "steps", axis)
        outcome.summary["cumulant_names"] = [f"kappa_{k + 1}" for k in range(CUMULANTS)]
        outcome.summary["bond"] = self.bond


def _counts(sums: Arrays) -> Counts:
    return Counts(*(sums[field.name] for field in fields(Counts)))
