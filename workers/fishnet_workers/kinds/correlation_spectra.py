"""S(q, t) and S(q, ω) of a structure factor."""

import math

import numpy as np

from fishnet_client.specs import Fourier
from fishnet_engine.analysis import fourier
from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.arrays import Complexes, Floats
from fishnet_workers.kinds.base import Outcome


class Spectra:
    def __init__(self, options: Fourier, sites: int, rows: int) -> None:
        self.options, self.sites, self.rows = options, sites, rows

    @property
    def digest_size(self) -> int:
        return 2 * self.rows * len(self.options.modes or ())

    @property
    def result_bytes(self) -> int:
        columns = 2 * len(self.options.modes) if self.options.modes else self.sites
        return 16 * (1 + self.options.padding) * self.rows * (columns + 1)

    def digest(self, correlations: Floats) -> Floats:
        """The chosen modes of each sample, as real numbers."""
        if not self.options.modes:
            return np.empty((len(correlations), 0))
        modes = fourier.to_wavenumber(correlations, np.array(self.options.modes))
        return np.ascontiguousarray(modes).view(float).reshape(len(correlations), -1)

    def extend(self, outcome: Outcome, replicas: Floats, jackknife: Jackknife) -> None:
        chosen = self.options.modes
        modes = np.array(chosen) if chosen else np.arange(self.sites) - self.sites // 2
        mean = fourier.to_wavenumber(outcome.arrays["correlation"], modes)
        outcome.add("wavenumber", 2 * math.pi * modes / self.sites, "wavenumber")
        outcome.add("structure_factor", mean, "steps", "wavenumber")
        resampled = None
        if chosen:
            resampled = replicas.copy().view(complex).reshape(-1, *mean.shape)
            error = jackknife.error(resampled.real) + 1j * jackknife.error(resampled.imag)
            outcome.add("structure_factor_error", error, "steps", "wavenumber")

        unit, spacing, rows = self._even_rows(outcome)
        if rows < 2:
            outcome.warnings.append(
                "There is no S(q, ω): the rows within fourier.duration must be two or more, and "
                "evenly spaced in time from step 0. Set record.every, with equal steps "
                "or an average over random ones."
            )
            return
        count = 2 * self.options.padding * rows

        def transform(values: Complexes) -> Floats:
            return fourier.to_frequency(values[..., :rows, :], spacing, count, self.options.window)

        outcome.add("frequency", fourier.frequencies(spacing, count), "frequency")
        outcome.add("spectral_function", transform(mean), "frequency", "wavenumber")
        if resampled is not None:
            spread = jackknife.error(transform(resampled))
            outcome.add("spectral_function_error", spread, "frequency", "wavenumber")
        outcome.summary |= {
            "fourier_window": self.options.window,
            "fourier_duration": abs(spacing) * (rows - 1),
            "fourier_time_unit": unit,
        }

    def _even_rows(self, outcome: Outcome) -> tuple[str, float, int]:
        """The clock, its signed spacing, and how many rows to use: none if they are uneven."""
        # Random steps are stationary in the count of steps, and a lone sweep has no other clock.
        timed = "time" in outcome.arrays and not np.any(outcome.arrays.get("time_spread", 0))
        unit = "time" if timed else "steps"
        clock = outcome.arrays[unit].astype(float)
        if len(clock) < 2 or outcome.arrays["steps"][0] != 0 or not 0 < abs(clock[1]) < math.inf:
            return unit, 0.0, 0
        even = np.isclose(clock, clock[1] * np.arange(len(clock)), rtol=1e-9, atol=0)
        within = np.abs(clock) <= (self.options.duration or math.inf) * (1 + 1e-9)
        rows = int(np.cumprod(within).sum())
        return unit, float(clock[1]), rows if even[:rows].all() else 0
