"""What is found out about each state, as a list of short tasks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fishnet_client.specs.statics import Charges
from fishnet_engine.arrays import Floats
from fishnet_engine.models import LaxModel, Model
from fishnet_workers.kinds.base import Arrays

MAX_SPECTRUM_SITES = 16_384
"""All eigenvalues cost O(L²) in one call, which takes a few seconds at this size."""
WORK_PER_CALL = 2**20
"""Lax matrices in one task; a site counts orders²/4 times towards the local charges."""

Task = Callable[[Floats, Arrays], None]
"""Looks at states[sample, site, component], and writes into arrays [sample, ...]."""


class Quantities:
    def __init__(self, spec: Charges, model: Model, sites: int) -> None:
        self.model, self.sites, self.orders = model, sites, spec.orders
        self.lax_model = model if isinstance(model, LaxModel) else None
        self.points = np.array([complex(*row) for row in spec.spectral_parameters], dtype=complex)
        self.names = model.charge_names(spec.orders)
        self.could_have_spectrum = bool(self.lax_model and self.lax_model.has_spectrum)
        self.has_spectrum = self.could_have_spectrum and sites <= MAX_SPECTRUM_SITES

    @property
    def nominal_gates(self) -> int:
        """How many gates take about as long as one state. It sets the order of the sums."""
        local = 8 * (self.orders + 1) ** 2 + 200 * len(self.points) + 50
        return self.sites * (local + 30 * self.sites * self.has_spectrum) + 50_000

    def blank(self, samples: int) -> Arrays:
        return {
            "energy": np.full(samples, np.nan),
            "charges": np.zeros((samples, len(self.names))),
            "log_transfer": np.zeros((samples, len(self.points)), dtype=complex),
            "digits_lost": np.zeros((samples, len(self.points))),
        }

    def tasks(self) -> list[Task]:
        stretch = 4 * WORK_PER_CALL // (self.orders + 1) ** 2
        group = max(1, WORK_PER_CALL // self.sites)
        sites, points = range(self.sites), range(len(self.points))
        return [
            *[self._energy] * ("energy" in self.model.observables),
            *(partial(self._charges, sites[first : first + stretch]) for first in sites[::stretch]),
            *(partial(self._transfer, slice(first, first + group)) for first in points[::group]),
            *[self._spectrum] * self.has_spectrum,
            *[self._solitons] * self.model.has_solitons,
        ]

    def _energy(self, states: Floats, found: Arrays) -> None:
        found["energy"] = self.model.energy(states)

    def _charges(self, sites: range, states: Floats, found: Arrays) -> None:
        shares = self.model.charge_shares(states, self.orders, sites)
        with np.errstate(over="ignore", invalid="ignore"):
            found["charges"] += shares.T

    def _transfer(self, group: slice, states: Floats, found: Arrays) -> None:
        assert self.lax_model
        monodromy = self.lax_model.monodromy(states, self.points[group])
        found["log_transfer"][:, group] = monodromy.trace().log()
        found["digits_lost"][:, group] = monodromy.digits_lost_in_trace()

    def _spectrum(self, states: Floats, found: Arrays) -> None:
        assert self.lax_model
        found["spectrum"] = self.lax_model.spectrum(states)

    def _solitons(self, states: Floats, found: Arrays) -> None:
        found["solitons"] = self.model.solitons(states, self.orders)
