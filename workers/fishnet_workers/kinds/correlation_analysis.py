"""What a structure factor's result says beyond the correlation itself.

Errors of fitted numbers need resampling. So the job also sums the correlation by group of samples,
in some rows and in bins of distance, and the groups are resampled here.
"""

import math

import numpy as np

from fishnet_client.specs import StructureFactor, Thermal
from fishnet_engine.analysis.convergence import Doubts, doubts_about
from fishnet_engine.analysis.distances import DistanceBins
from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.analysis.limits import extrapolate, profile_misses
from fishnet_engine.analysis.scaling import COLLAPSE_BINS, DISTINCT, Scaling
from fishnet_engine.analysis.widths import curve, static_deviation
from fishnet_engine.arrays import Floats, Integers
from fishnet_workers.kinds import predictions
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.expectations import (
    expected_curve,
    final_exponent,
    is_brownian,
    is_sharp,
)

MOST_ROWS = 32


class CorrelationAnalysis:
    def __init__(self, spec: StructureFactor, steps: Integers) -> None:
        assert isinstance(spec.state, Thermal)
        self.spec, self.steps = spec, np.asarray(steps)
        self.expected = expected_curve(spec)
        self.curve = self.expected if spec.fit.curve == "auto" else spec.fit.curve
        self.rows = _rows_to_fit(self.steps, spec.fit.window)
        self.bins = DistanceBins(spec.state.sites)

    @property
    def result_bytes(self) -> int:
        return 8 * (len(self.rows) + 1) * (2 * COLLAPSE_BINS + 14)

    def extend(
        self,
        outcome: Outcome,
        group_means: Floats,
        group_counts: Integers,
        static_sums: Floats | None = None,
    ) -> None:
        """From group_means[group, row, bin]. static_sums[group, bin] holds C(l, 0), unless the
        sites are independent.
        """
        jackknife = Jackknife(group_counts)
        # A row with no width, in pure noise say, turns to NaN on the way and is then left out.
        with np.errstate(all="ignore"):
            sums = jackknife.replicas(group_means)
            fitted = None if self.curve == "none" else curve(self.curve)
            steps, exact = self.steps[self.rows], bool(outcome.summary.get("sum_rule_imposed"))
            static: Floats = np.zeros(len(sums))
            if static_sums is not None:
                means = static_sums[: len(group_counts)] / group_counts[:, None]
                static = static_deviation(self.bins, jackknife.replicas(means))
            scaling = Scaling(
                steps, sums, self.bins, fitted, jackknife, sum_rule=exact, static=static
            )
            self._report(outcome, scaling)
            if "predicted_correlation" in outcome.arrays and len(self.rows):
                self._compare_with_limit(outcome, sums[:, -1], jackknife)

    def _report(self, outcome: Outcome, scaling: Scaling) -> None:
        outcome.summary |= dict.fromkeys(("dynamical_exponent", "dynamical_exponent_error"))
        outcome.summary |= {"fit_curve": self.curve, "fit_window": None, "fit_converged": False}
        outcome.summary |= dict.fromkeys(("diffusion_constant", "diffusion_constant_error"))
        outcome.summary["static_width"] = _plain(scaling.static_width[0])
        window = scaling.window(self.spec.fit.window)
        if len(scaling.steps):
            _add_widths(outcome, scaling)
        if len(window):
            _add_collapse(outcome, scaling, window)
            self._add_diffusion(outcome, scaling, window[-1])
        if len(window) >= 2 and (growth := scaling.growth(window))[0] > 0:
            z, error = scaling.exponent(growth)
            doubts = doubts_about(scaling, window, final_exponent(self.spec))
            if doubts.against and self.curve != self.expected:
                doubts.against.append(
                    "theory expects another fit.curve here, so leave that field out"
                )
            outcome.summary |= {
                "dynamical_exponent": _plain(z),
                "dynamical_exponent_error": _plain(error),
                "fit_window": scaling.steps[window[[0, -1]]].tolist(),
                "fit_converged": not (doubts.against or doubts.unproven),
            }
        else:
            doubts = self._why_no_exponent(scaling)
        reasons = "; ".join(doubts.against + doubts.unproven)
        said = f"The fit of the dynamical exponent has not converged: {reasons}."
        outcome.summary["fit_doubts"] = said if reasons else None
        if doubts.against:
            outcome.warnings.append(said)

    def _compare_with_limit(self, outcome: Outcome, sums: Floats, jackknife: Jackknife) -> None:
        """sums[replica, bin] is the last row. Where there is a D, that is what users quote."""
        predicted = self.bins.sums(outcome.arrays["predicted_correlation"][-1])
        excess, distance = profile_misses(sums, predicted, self.bins)
        predictions.compare(outcome, "mean_distance", excess[0], float(jackknife.error(excess)))
        predictions.compare_entry(outcome, "diffusion_constant")
        outcome.summary["shape_distance"] = _plain(distance[0])
        outcome.summary["shape_distance_error"] = _plain(jackknife.error(distance))

    def _why_no_exponent(self, scaling: Scaling) -> Doubts:
        """It is a fault only if the job seems to have been after an exponent or a D."""
        static = float(scaling.static_width[0])
        if len(scaling.steps) and DISTINCT * static > max(1, scaling.widths[0, -1] / DISTINCT):
            reason = (
                f"spreading cannot be told from the static correlation, since the width grows only "
                f"from {static:.3g} to {scaling.widths[0, -1]:.3g} sites. Take enough steps for it "
                f"to grow several times over, or take D from the kind transport"
            )
            wanted = not self.spec.fourier
        else:
            reason = (
                "it needs two recorded steps at which the correlation is more than a site wide "
                "and growing. Record more steps within fit.window, or take more samples or sites"
            )
            wanted = len(self.rows) >= 2 and not self.spec.fourier
        return Doubts(against=[reason]) if wanted or self.spec.fit.window else Doubts([], [reason])

    def _add_diffusion(self, outcome: Outcome, scaling: Scaling, last: int) -> None:
        """w² − w₀² is 2D|T| for the Gaussian, and Dσ/√2 for M-Wright, with σ the spread of T."""
        if "time" not in outcome.arrays:
            return
        rows = self.rows[scaling.found]
        time = np.abs(outcome.arrays["time"][rows])
        spread = outcome.arrays.get("time_spread", np.zeros(len(self.steps)))[rows]
        # Between a sharp time and a Brownian one neither law holds, and either D would be wrong.
        if self.curve == "gaussian":
            clock = np.where(is_sharp(time, spread), 2 * time, np.nan)
        elif self.curve == "m_wright" and is_brownian(self.spec):
            clock = spread / math.sqrt(2)
        else:
            return
        if not 0 < clock[last] < math.inf:
            return
        diffusion = scaling.spreading**2 / clock
        error = scaling.jackknife.error(diffusion)
        outcome.add("diffusion", diffusion[0], "fit_steps")
        outcome.add("diffusion_error", error, "fit_steps")
        outcome.summary["diffusion_constant"] = _plain(diffusion[0, last])
        outcome.summary["diffusion_constant_error"] = _plain(error[last])
        if self.curve == self.expected == "gaussian":
            limit = extrapolate(clock[: last + 1] / 2, diffusion[:, : last + 1], scaling.jackknife)
            predictions.add_extrapolation(outcome, limit, scaling.steps)


def unused_by_samples(rows: int) -> tuple[str, ...]:
    """The spec's fields that change no sum, so that a new fit can start from old samples."""
    return ("fit",) if rows <= MOST_ROWS else ()


def _rows_to_fit(steps: Integers, window: tuple[int, int] | None) -> Integers:
    """All rows after step 0, or some evenly spaced in the logarithm, most of them in the window."""

    def thinned(rows: Integers, most: int) -> Integers:
        if len(rows) <= most:
            return rows
        targets = np.geomspace(steps[rows[0]], steps[rows[-1]], most).round()
        return np.unique(rows.take(np.searchsorted(steps[rows], targets), mode="clip"))

    rows = np.flatnonzero(steps > 0)
    if window is None or len(rows) <= MOST_ROWS:
        return thinned(rows, MOST_ROWS)
    inside = rows[(steps[rows] >= window[0]) & (steps[rows] <= window[1])]
    return np.union1d(thinned(inside, MOST_ROWS // 2), thinned(rows, MOST_ROWS // 2))


def _add_widths(outcome: Outcome, scaling: Scaling) -> None:
    outcome.add("fit_steps", scaling.steps, "fit_steps")
    for name, replicas in (
        ("width", scaling.widths),
        ("spreading", scaling.spreading),
        ("area", scaling.areas),
    ):
        outcome.add(name, replicas[0], "fit_steps")
        outcome.add(f"{name}_error", scaling.jackknife.error(replicas), "fit_steps")
    if len(scaling.steps) >= 2:
        z, error = scaling.exponent(scaling.local_growth())
        roots = np.sqrt(scaling.steps)
        outcome.add("local_steps", roots[1:] * roots[:-1], "local_steps")
        outcome.add("local_exponent", z, "local_steps")
        outcome.add("local_exponent_error", error, "local_steps")


def _add_collapse(outcome: Outcome, scaling: Scaling, window: Integers) -> None:
    y, scaled, error = scaling.collapse(window)
    outcome.add("collapse_steps", scaling.steps[window], "collapse_steps")
    outcome.add("collapse_position", y, "collapse_position")
    outcome.add("collapse", scaled, "collapse_steps", "collapse_position")
    outcome.add("collapse_error", error, "collapse_steps", "collapse_position")
    if scaling.shape:
        outcome.add("collapse_curve", scaling.shape.function(y), "collapse_position")


def _plain(number: Floats) -> float | None:
    return float(number) if np.isfinite(number) else None
