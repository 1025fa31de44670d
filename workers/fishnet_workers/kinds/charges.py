"""The transfer function, the energy, the local charges and the Lax spectrum of one state."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from fishnet_client.specs.statics import Charges
from fishnet_engine.models import LaxModel
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, Uploads
from fishnet_workers.kinds.chain import build_ensemble, build_model, count_sites

MAX_SPECTRUM_SITES = 16_384
"""All eigenvalues cost O(L²) in one call, which takes a few seconds at this size."""

_WORK_PER_CALL = 2**20
"""Lax matrices in one `advance`; a site counts orders²/4 times towards the local charges."""
_TRUSTED_LOSS = 7
"""Digits that may cancel in the trace before log T gets a warning."""


class Plan(Kind[Charges]):
    def __init__(self, spec: Charges, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        model, self.sites = build_model(spec.model), count_sites(spec, uploads)
        self.model, self.lax_model = model, model if isinstance(model, LaxModel) else None
        self.points = np.array([complex(*row) for row in spec.spectral_parameters], dtype=complex)
        self.names = self.model.charge_names(spec.orders)
        self.could_have_spectrum = isinstance(model, LaxModel) and model.has_spectrum
        self.has_spectrum = self.could_have_spectrum and self.sites <= MAX_SPECTRUM_SITES

    @cached_property
    def ensemble(self) -> Ensemble:
        return build_ensemble(self.spec, self.model, self.uploads)

    def cost(self) -> Cost:
        seconds = self.sites * (3e-7 * len(self.points) + 4e-8 * (self.spec.orders + 1) ** 2)
        if self.spec.state.type == "thermal":
            seconds += self.ensemble.seconds_per_sample
        eigenvalues = self.sites * self.has_spectrum
        return Cost(
            sites=self.sites,
            gates=self.sites * len(self.points),
            core_seconds=seconds + 1.5e-8 * eigenvalues**2,
            memory_bytes=128 * self.sites + 2**25,
            result_bytes=8 * (4 * len(self.points) + len(self.names) + eigenvalues),
        )

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        return _Survey(self, checkpoint)

    def finish(self, total: Arrays) -> Outcome:
        outcome, energy = Outcome(), float(total["energy"])
        if self.lax_model:
            outcome.add("spectral_parameters", self.points, "spectral_parameters")
            outcome.add("log_transfer", total["log_transfer"], "spectral_parameters")
        outcome.add("charges", total["charges"], "charge")
        if self.model.has_solitons:
            outcome.add("soliton_length", np.arange(1, self.spec.orders + 1), "soliton_length")
            outcome.add("solitons", total["solitons"], "soliton_length")
        if self.has_spectrum:
            outcome.add("spectrum", total["spectrum"], "eigenvalue")
        digest = total["digest"]
        diagnostics, doubts = self.ensemble.diagnose(digest, np.zeros_like(digest), 1)
        outcome.summary = {
            "energy": energy if math.isfinite(energy) else None,
            "charge_names": self.names,
            **diagnostics,
        }
        outcome.warnings = [*self.ensemble.warnings, *doubts, *self._warnings(total)]
        return outcome

    def _warnings(self, total: Arrays) -> list[str]:
        charges = dict(zip(self.names, total["charges"].tolist(), strict=True))
        warnings = self.model.charge_warnings(charges, float(total["energy"]), self.sites)
        if (vanishing := ~(total["digits_lost"] < _TRUSTED_LOSS)).any():
            warnings.append(
                f"T is zero or nearly so at {vanishing.sum()} of the spectral parameters, the "
                f"first being λ = {self.points[vanishing][0]:g}. There log T is −∞, or has lost "
                f"more than {_TRUSTED_LOSS} digits. Move λ a little."
            )
        if self.could_have_spectrum and not self.has_spectrum:
            warnings.append(
                f"The spectrum is left out: its cost grows like L², so it is given only up to "
                f"{MAX_SPECTRUM_SITES} sites. The charges tr Jᵏ are its moments."
            )
        return warnings


class _Survey:
    """A list of short tasks, each of which writes into `found`."""

    def __init__(self, plan: Plan, checkpoint: Arrays | None) -> None:
        self.plan, ensemble = plan, plan.ensemble
        saved = {name: array.copy() for name, array in (checkpoint or {}).items()}
        self.position = int(saved.pop("position", 0))
        self.traces = list(saved.pop("traces", []))
        relaxed = saved.pop("values", None)
        self.values = ensemble.draw(plan.spec.seed, 0) if relaxed is None else relaxed
        self.found: Arrays = saved or {
            "charges": np.zeros(len(plan.names)),
            "log_transfer": np.zeros_like(plan.points),
            "digits_lost": np.zeros(len(plan.points)),
        }
        stretch = 4 * _WORK_PER_CALL // (plan.spec.orders + 1) ** 2
        group = max(1, _WORK_PER_CALL // plan.sites)
        sites, points = range(plan.sites), range(len(plan.points))
        self.tasks: list[Callable[[], None]] = [
            *[self._relax] * ensemble.rounds,
            self._energy,
            *(partial(self._charges, sites[first : first + stretch]) for first in sites[::stretch]),
            *(partial(self._transfer, slice(first, first + group)) for first in points[::group]),
            *[self._spectrum] * plan.has_spectrum,
            *[self._solitons] * plan.model.has_solitons,
        ]

    @property
    def done(self) -> bool:
        return self.position == len(self.tasks)

    @property
    def progress(self) -> float:
        return self.position / len(self.tasks)

    def advance(self) -> None:
        self.tasks[self.position]()
        self.position += 1

    def checkpoint(self) -> Arrays:
        saved = {"position": np.array(self.position), **self.found}
        if self.traces:
            saved |= {"values": self.values, "traces": np.array(self.traces)}
        return {name: array.copy() for name, array in saved.items()}

    def sums(self) -> Arrays:
        return {**self.found, "digest": self.plan.ensemble.digest(np.array(self.traces))}

    def _relax(self) -> None:
        seed = self.plan.spec.seed
        self.values, trace = self.plan.ensemble.relax(self.values, seed, 0, self.position)
        self.traces.append(trace)

    def _energy(self) -> None:
        model = self.plan.model
        energy = model.energy(self.values) if "energy" in model.observables else math.nan
        self.found["energy"] = np.array(energy)

    def _charges(self, sites: range) -> None:
        shares = self.plan.model.charge_shares(self.values, self.plan.spec.orders, sites)
        with np.errstate(over="ignore", invalid="ignore"):
            self.found["charges"] += shares

    def _transfer(self, group: slice) -> None:
        assert self.plan.lax_model
        monodromy = self.plan.lax_model.monodromy(self.values, self.plan.points[group])
        self.found["log_transfer"][group] = monodromy.trace().log()
        self.found["digits_lost"][group] = monodromy.digits_lost_in_trace()

    def _spectrum(self) -> None:
        assert self.plan.lax_model
        self.found["spectrum"] = self.plan.lax_model.spectrum(self.values)

    def _solitons(self) -> None:
        self.found["solitons"] = self.plan.model.solitons(self.values, self.plan.spec.orders)
