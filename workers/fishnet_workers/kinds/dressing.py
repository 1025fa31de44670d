"""The job kind `dressing`: a scaling form averaged over a random elapsed time."""

import math
from collections.abc import Callable

import numpy as np

from fishnet_client.specs import Dressing
from fishnet_engine.analysis import ElapsedTime, curves, dress
from fishnet_engine.arrays import Floats
from fishnet_engine.errors import PhysicsError
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, SingleCall, Uploads

DEVIATIONS = 8
TOLERANCE = 1e-4
"""Of the quadrature, relative to the peak."""

POINTS_A_SHARD = 512


class Plan(Kind[Dressing]):
    def __init__(self, spec: Dressing, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        assert spec.z is not None
        self.z = spec.z
        self.time = ElapsedTime(spec.mean, spec.scale, spec.alpha).after(spec.steps)
        self.table = _even_if_one_sided(np.array(spec.table)) if spec.table else None
        self.reach = curves.KPZ_REACH if spec.function == "kpz" else curves.GAUSSIAN_REACH
        if self.table is not None:
            self.reach = float(np.abs(self.table[:, 0]).max())
        self._check_range()
        self.length = spec.width * self.time.typical ** (1 / self.z)
        self.positions = self._positions()

    def _check_range(self) -> None:
        spec = self.spec
        for name, value in (
            ("the spread of the elapsed time", self.time.spread),
            ("the typical elapsed time", self.time.typical),
            ("the width", spec.width),
            ("the table's largest |y|", self.reach),
        ):
            if not 1e-30 <= value <= 1e30:
                raise PhysicsError(
                    f"{name} is {value:.3g}: choose units in which it lies between 1e-30 and 1e30"
                )

    def _positions(self) -> Floats:
        """Evenly spaced and symmetric. For z ≤ 1 there is no finite value at 0."""
        spec = self.spec
        y = np.linspace(-self.reach, self.reach, 1001)
        if self.table is None:
            weight = np.abs(self._function()(y))
        else:
            y = np.union1d(y, self.table[:, 0])
            weight = np.abs(np.interp(y, self.table[:, 0], self.table[:, 1], left=0, right=0))
        weight /= weight.max()
        deviation = math.sqrt(np.trapezoid(y**2 * weight, y) / np.trapezoid(weight, y))
        natural = DEVIATIONS * deviation * self.length
        extent = spec.extent or float(f"{natural:.2g}")
        if not 1e-6 <= extent / natural <= 1e6:
            raise PhysicsError(
                f"the extent {extent:.3g} is far from the dressed function's, {natural:.3g}: "
                "give one within a factor of a million of that, or leave it out"
            )
        positions = extent * np.arange(1 - spec.points, spec.points, 2) / (spec.points - 1)
        return positions if self.z > 1 else positions[positions != 0]

    def _function(self) -> Callable[[Floats], Floats]:
        if self.table is None:
            return curves.kpz if self.spec.function == "kpz" else curves.gaussian
        from scipy.interpolate import PchipInterpolator

        # A monotone cubic: it neither rings at a step in the table nor turns a tail negative.
        y, f = self.table.T
        height = np.abs(f).max()
        with np.errstate(over="ignore"):  # A vanishing slope in a tail; SciPy then takes 0.
            cubic = PchipInterpolator(y / self.reach, f / height, extrapolate=False)
        return lambda at: height * np.nan_to_num(cubic(at / self.reach))

    @property
    def shards(self) -> int:
        return math.ceil(len(self.positions) / POINTS_A_SHARD)

    def cost(self) -> Cost:
        points = len(self.positions)
        seconds = (1e-4 if self.table is None else 3e-4) * points + 0.2 * self.shards * bool(
            self.spec.alpha
        )
        return Cost(points, 0, seconds, 2**24, 40 * points)

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        positions = self.positions[index * POINTS_A_SHARD : (index + 1) * POINTS_A_SHARD]
        return SingleCall(lambda: self._integrate(positions))

    def _integrate(self, positions: Floats) -> Arrays:
        width, function = self.spec.width, self._function()
        fine, coarse = (
            dress(function, self.z, self.time, positions / width, reach=self.reach, nodes=nodes)
            for nodes in ((16, 12) if self.table is None else (48, 32))
        )
        return {"dressed": fine / width, "error": np.abs(fine - coarse) / width}

    def fold(self, total: Arrays, sums: Arrays) -> Arrays:
        return {name: np.append(total[name], sums[name]) for name in total}

    def finish(self, total: Arrays) -> Outcome:
        spec, dressed = self.spec, total["dressed"]
        positions = self.positions[: len(dressed)]
        signed = -positions if spec.mean < 0 else positions
        outcome = Outcome()
        outcome.add("position", positions, "position")
        outcome.add("dressed", dressed, "position")
        outcome.add("bare", self._function()(signed / self.length) / self.length, "position")
        error = float(total["error"].max() / (np.abs(dressed).max() or 1))
        outcome.summary = {
            "dynamical_exponent": self.z,
            "dressed_exponent": self.z * self.time.exponent,
            "typical_time": self.time.typical,
            "quadrature_error": error,
        }
        if (spec.function, self.z, spec.law, spec.mean) == ("gaussian", 2, "normal", 0):
            # b² = Dσ/√2, with 2D = width²
            b = spec.width * math.sqrt(self.time.spread / math.sqrt(8))
            outcome.add("m_wright", curves.m_wright(positions / b) / (2 * b), "position")
            outcome.summary["m_wright_width"] = b
        if len(self.positions) < spec.points:
            outcome.warnings.append(
                "For z ≤ 1 the dressed function is singular at position 0, which is left out."
            )
        if error > TOLERANCE:
            outcome.warnings.append(
                f"The average over time is good only to {error:.1g} of the peak, because the "
                "function is rough: smooth the table, and extend it until f vanishes."
            )
        return outcome


def _even_if_one_sided(table: Floats) -> Floats:
    if table[0, 0] < 0:
        return table
    return np.concatenate([table[table[:, 0] > 0][::-1] * [-1, 1], table])
