"""S(q, t) and S(q, ω) of a structure factor."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fishnet_client.specs import Fourier
from fishnet_engine.analysis import fourier
from fishnet_engine.analysis.jackknife import Jackknife
from fishnet_engine.arrays import Complexes, Integers
from fishnet_workers.kinds.base import Outcome

PAIR_AXES = "observable", "source_observable"
"""Of a and b in ⟨a_l(t) b_0(0)⟩."""


class Spectra:
    def __init__(self, options: Fourier, sites: int, rows: int, matrix: int = 0) -> None:
        """`matrix` counts the observables of a job that asks for all their pairs."""
        self.options, self.sites, self.rows, self.matrix = options, sites, rows, matrix

    @property
    def result_bytes(self) -> int:
        columns = 2 * len(self.options.modes) if self.options.modes else self.sites
        padding, pairs = self.options.padding, self.matrix**2
        return 16 * self.rows * (columns + 1) * (1 + padding + pairs * (1 + 2 * padding))

    def extend(self, outcome: Outcome, group_modes: Complexes, group_counts: Integers) -> None:
        """Errors come from the chosen modes of each group, as [group, row, a, b, mode]."""
        chosen, jackknife = self.options.modes, Jackknife(group_counts)
        modes = np.array(chosen) if chosen else np.arange(self.sites) - self.sites // 2
        first = outcome.arrays["correlation"][:, None, None]
        mean = fourier.to_wavenumber(outcome.arrays.get("correlation_matrix", first), modes)
        outcome.add("wavenumber", 2 * math.pi * modes / self.sites, "wavenumber")

        def add_error(name: str, axis: str, statistic: Callable[[Complexes], Complexes]) -> None:
            errors = []
            for mode in range(len(chosen or ())):  # One at a time, since replicas are large.
                replicas = statistic(jackknife.replicas(group_modes[..., mode : mode + 1]))
                errors.append(jackknife.error(replicas.real) + 1j * jackknife.error(replicas.imag))
            if errors:
                self._add(outcome, name, "_error", axis, np.concatenate(errors, axis=-1))

        self._add(outcome, "structure_factor", "", "steps", mean)
        add_error("structure_factor", "steps", lambda values: values)

        unit, spacing, rows = self._even_rows(outcome)
        if rows < 2:
            outcome.warnings.append(
                "There is no S(q, ω): a transform over time needs at least two recorded steps "
                "within fourier.duration, evenly spaced in time from step 0. Set record.every, "
                "and use equal steps or an average over random ones."
            )
            return
        count = 2 * self.options.padding * rows

        def transform(values: Complexes) -> Any:
            within = values[..., :rows, :, :, :]
            return fourier.matrix_to_frequency(within, spacing, count, self.options.window)

        outcome.add("frequency", fourier.frequencies(spacing, count), "frequency")
        self._add(outcome, "spectral_function", "", "frequency", transform(mean))
        add_error("spectral_function", "frequency", transform)
        outcome.summary |= {
            "fourier_window": self.options.window,
            "fourier_duration": abs(spacing) * (rows - 1),
            "fourier_time_unit": unit,
        }

    def _add(self, outcome: Outcome, name: str, suffix: str, axis: str, values: Complexes) -> None:
        """Of values[axis, a, b, mode], the first observable's own, and the matrix if wanted."""
        own = values[:, 0, 0].real if axis == "frequency" else values[:, 0, 0]
        outcome.add(name + suffix, own, axis, "wavenumber")
        if self.matrix:
            matrix = values.astype(complex, copy=False)
            outcome.add(f"{name}_matrix{suffix}", matrix, axis, *PAIR_AXES, "wavenumber")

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
