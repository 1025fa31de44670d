"""What a structure factor's result says beyond the correlation itself.

Errors of fitted numbers need resampling. So each sample's correlation is compressed, linearly, to
a small digest; the job sums the digests by group, and the groups are resampled here.
"""

import math

import numpy as np

from fishnet_client.specs import Random, StructureFactor, Thermal, TwoPoint
from fishnet_engine.analysis.distances import DistanceBins
from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.analysis.scaling import COLLAPSE_BINS, Scaling
from fishnet_engine.analysis.widths import curve
from fishnet_engine.arrays import Floats, Integers
from fishnet_workers.kinds.base import Outcome
from fishnet_workers.kinds.chain import build_model
from fishnet_workers.kinds.correlation_spectra import Spectra

MOST_ROWS = 32

SIGNIFICANT = 3.0
"""A departure counts against a fit once it is this many errors, and this fraction:"""
NOTABLE = 0.05

SEPARATION = 4.0
"""A time is sharp if its mean is so many spreads, and Brownian if its spread is so many means."""


class CorrelationAnalysis:
    def __init__(self, spec: StructureFactor, steps: Integers) -> None:
        assert isinstance(spec.state, Thermal)
        self.spec, self.steps = spec, np.asarray(steps)
        self.expected = expected_curve(spec)
        self.curve = self.expected if spec.fit.curve == "auto" else spec.fit.curve
        self.rows = _rows_to_fit(self.steps, spec.fit.window)
        self.bins = DistanceBins(spec.state.sites)
        self.spectra = spec.fourier and Spectra(spec.fourier, spec.state.sites, len(steps))

    @property
    def result_bytes(self) -> int:
        fits = 8 * (len(self.rows) + 1) * (2 * COLLAPSE_BINS + 12)
        return fits + (self.spectra.result_bytes if self.spectra else 0)

    @property
    def digest_size(self) -> int:
        """The numbers in one sample's digest."""
        binned = len(self.rows) * len(self.bins.centres)
        return binned + (self.spectra.digest_size if self.spectra else 0)

    def digest(self, correlations: Floats) -> Floats:
        """correlations[sample, row, site] to [sample, digest_size]."""
        every = len(self.rows) == len(self.steps)
        sums = self.bins.sums(correlations if every else correlations[:, self.rows])
        sums = sums.reshape(len(sums), sums.shape[1] * sums.shape[2])
        return np.hstack([sums, self.spectra.digest(correlations)]) if self.spectra else sums

    def extend(self, outcome: Outcome, group_means: Floats, group_counts: Integers) -> None:
        jackknife = Jackknife(group_counts)
        shape = (len(self.rows), len(self.bins.centres))
        # A row with no width, in pure noise say, turns to NaN on the way and is then left out.
        with np.errstate(all="ignore"):
            replicas = jackknife.replicas(np.asarray(group_means, float))
            sums = replicas[:, : math.prod(shape)].reshape(len(replicas), *shape)
            fitted = None if self.curve == "none" else curve(self.curve)
            steps, exact = self.steps[self.rows], bool(outcome.summary.get("sum_rule_imposed"))
            scaling = Scaling(steps, sums, self.bins, fitted, jackknife, sum_rule=exact)
            self._report(outcome, scaling)
            if self.spectra:
                self.spectra.extend(outcome, replicas[:, math.prod(shape) :], jackknife)

    def _report(self, outcome: Outcome, scaling: Scaling) -> None:
        outcome.summary |= dict.fromkeys(("dynamical_exponent", "dynamical_exponent_error"))
        outcome.summary |= {"fit_curve": self.curve, "fit_window": None, "fit_converged": False}
        outcome.summary |= dict.fromkeys(("diffusion_constant", "diffusion_constant_error"))
        window = scaling.window(self.spec.fit.window)
        if len(scaling.steps):
            _add_widths(outcome, scaling)
        if len(window):
            _add_collapse(outcome, scaling, window)
            self._add_diffusion(outcome, scaling, window[-1])
        if len(window) >= 2 and (growth := scaling.growth(window))[0] > 0:
            z, error = scaling.exponent(growth)
            doubts = _doubts(outcome, scaling, window, expected=self.curve == self.expected)
            outcome.summary |= {
                "dynamical_exponent": _plain(z),
                "dynamical_exponent_error": _plain(error),
                "fit_window": scaling.steps[window[[0, -1]]].tolist(),
                "fit_converged": not doubts,
            }
            if doubts:
                outcome.warnings.append(
                    f"The fit of the dynamical exponent has not converged: {'; '.join(doubts)}."
                )
        elif self.spec.fit.window or (len(self.rows) >= 2 and not self.spec.fourier):
            outcome.warnings.append(
                "The fit of the dynamical exponent has not converged: no two rows in its window "
                "show a growing width. Record more steps there, or take more samples or sites."
            )

    def _add_diffusion(self, outcome: Outcome, scaling: Scaling, last: int) -> None:
        """w² = 2D|t| for the Gaussian; w² = Dσ/√2 for M-Wright, with σ the spread of the time."""
        if "time" not in outcome.arrays:
            return
        rows = self.rows[scaling.found]
        time = np.abs(outcome.arrays["time"][rows])
        spread = outcome.arrays.get("time_spread", np.zeros(len(self.steps)))[rows]
        # Between a sharp time and a Brownian one neither law holds, and either D would be wrong.
        if self.curve == "gaussian":
            clock = np.where(SEPARATION * spread < time, 2 * time, np.nan)
        elif self.curve == "m_wright" and _is_brownian(self.spec):
            clock = spread / math.sqrt(2)
        else:
            return
        if not 0 < clock[last] < math.inf:
            return
        diffusion = scaling.widths**2 / clock
        error = scaling.jackknife.error(diffusion)
        outcome.add("diffusion", diffusion[0], "fit_steps")
        outcome.add("diffusion_error", error, "fit_steps")
        outcome.summary["diffusion_constant"] = _plain(diffusion[0, last])
        outcome.summary["diffusion_constant_error"] = _plain(error[last])


def unused_by_samples(rows: int) -> tuple[str, ...]:
    """The spec's fields that change no digest, so that a new fit can start from old samples."""
    return ("fit",) if rows <= MOST_ROWS else ()


def expected_curve(spec: StructureFactor) -> str:
    """The scaling function that theory gives for the run. Ballistic transport has none."""
    steps, thermal = spec.time_steps, spec.model.fields_of(spec.state)
    spreading = build_model(spec.model).spreading(str(spec.observable), **thermal)
    if spreading is None or spec.observable == "energy" or spec.propagator in ("left", "right"):
        return "none"
    if spec.propagator == "brickwork" and steps.type != "constant":
        return "gaussian"  # Changing τ breaks the brickwork's integrability.
    if spreading == "ballistic":
        return "none"
    isotropic = spreading == "kpz"
    if _is_brownian(spec):
        return "dressed_kpz" if isotropic else "m_wright"
    if isinstance(steps, Random) and (steps.alpha or 2) < 2:
        return "none"
    return "kpz" if isotropic else "gaussian"


def _is_brownian(spec: StructureFactor) -> bool:
    """Whether each sample's elapsed time is normal, with a mean well within its spread."""
    steps = spec.time_steps
    if isinstance(steps, TwoPoint) and not steps.shared:
        mean, spread = steps.eta, math.sqrt(1 - steps.eta**2)
    elif isinstance(steps, Random) and not steps.shared and (steps.alpha or 2) == 2:
        mean, spread = steps.mean, steps.scale / math.sqrt(3 if steps.law == "uniform" else 1)
    else:
        return False
    return SEPARATION * abs(mean) * math.sqrt(steps.steps) < spread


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
    for name, replicas in (("width", scaling.widths), ("area", scaling.areas)):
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


def _doubts(outcome: Outcome, scaling: Scaling, window: Integers, *, expected: bool) -> list[str]:
    """Each reason not to quote the exponent as asymptotic, with its remedy."""
    growth, doubts = scaling.growth(window), []
    z, error = scaling.exponent(growth)
    if not error <= 2 * NOTABLE * z:
        doubts.append("its error is not known to be below 10%, so take more samples")
    if not np.isin(window, scaling.resolved).all():
        doubts.append(
            "some widths are below a site, above L/6 or lost in noise, so move fit.window or take "
            "more steps, sites or samples"
        )

    def departs(difference: Floats) -> bool:
        noise = SIGNIFICANT * scaling.jackknife.error(difference)
        return bool(abs(difference[0]) > np.fmax(noise, NOTABLE * growth[0]))

    transients = []
    if len(window) >= 3:
        logs = np.log(scaling.steps[window])
        middle = 1 + np.abs(logs[1:-1] - (logs[0] + logs[-1]) / 2).argmin()
        early, late = scaling.growth(window[: middle + 1]), scaling.growth(window[middle:])
        if departs(late - early):
            transients.append(
                f"z drifts from {1 / early[0]:.2f} to {1 / late[0]:.2f} in its window"
            )
    if scaling.shape:
        if departs(growth - 1 / scaling.shape.z):
            transients.append(f"z = {z:.2f} is not the curve's own {scaling.shape.z:g}")
        last, noise = outcome.arrays["collapse"][-1], outcome.arrays["collapse_error"][-1]
        shape = outcome.arrays["collapse_curve"]
        # The first bin is left out: the lattice rounds a cusp. The others are many, so allow more.
        misfit = np.abs(last - shape) - (SIGNIFICANT + 1) * noise
        if misfit[1:].max() > NOTABLE * shape[0]:
            transients.append("the last row does not have the curve's shape")
    if transients:
        remedy = "take more steps" + ("" if expected else ", or try another fit.curve,")
        doubts.append(f"{' and '.join(transients)}, so {remedy} before you quote z as final")
    return doubts


def _plain(number: Floats) -> float | None:
    return float(number) if np.isfinite(number) else None
