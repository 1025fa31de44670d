"""The plan of a `charges` job, and its result."""

import math
from functools import cached_property

import numpy as np

from fishnet_client.specs.statics import Charges
from fishnet_engine.analysis.covariance import covariance
from fishnet_engine.analysis.cumulants import probability_density
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.measurement import GROUPS
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds.base import Arrays, Cost, Kind, Outcome, Shard, Uploads
from fishnet_workers.kinds.chain import build_ensemble, build_model, count_sites, has_ensemble
from fishnet_workers.kinds.charges import cautions
from fishnet_workers.kinds.charges.block import Block, batch_size
from fishnet_workers.kinds.charges.quantities import Quantities
from fishnet_workers.kinds.charges.sums import Sums
from fishnet_workers.kinds.ensembles import workload
from fishnet_workers.kinds.ensembles.cautions import missed_target
from fishnet_workers.kinds.ensembles.plan import LEAST_FOR_TARGET


class Plan(Kind[Charges]):
    def __init__(self, spec: Charges, uploads: Uploads) -> None:
        super().__init__(spec, uploads)
        self.model, self.sites = build_model(spec.model), count_sites(spec, uploads)
        self.quantities = Quantities(spec, self.model, self.sites)
        self.has_ensemble = has_ensemble(spec, uploads)
        if spec.samples > 1 and not self.has_ensemble:
            raise PhysicsError(
                "this is a single state, so all samples would be the same: remove samples, or "
                "give a thermal state, two reservoirs or an ensemble of your own"
            )

    @cached_property
    def ensemble(self) -> Ensemble:
        return build_ensemble(self.spec, self.model, self.uploads)

    @cached_property
    def _block_size(self) -> int:
        """It never depends on `samples`."""
        drawing = self.ensemble.relaxing_gates if self.has_ensemble else 0
        enough = workload.BLOCK_GATES // (self.quantities.nominal_gates + drawing)
        return min(1 << enough.bit_length(), workload.MOST_IN_BLOCK)

    @property
    def shards(self) -> int:
        return -(-self.spec.samples // self._block_size)

    @property
    def whole_shards(self) -> int:
        return self.spec.samples // self._block_size

    @property
    def family(self) -> str | None:
        """A lone sample keeps no moments, so it shares nothing with larger jobs."""
        return self.spec.canonical(without=("samples",)) if self.spec.samples > 1 else None

    def cost(self) -> Cost:
        spec, sites, quantities = self.spec, self.sites, self.quantities
        points, charges = len(quantities.points), len(quantities.names)
        eigenvalues = sites * quantities.has_spectrum
        size = quantities.lax_model.lax_size if quantities.lax_model else 0
        each = sites * (4e-8 * size**3 * points + 2e-8 * (spec.orders + 1) ** 2)
        each += 3e-5 + 1e-6 * eigenvalues + 1.5e-8 * eigenvalues**2
        each += self.ensemble.seconds_per_sample if self.has_ensemble else 0
        numbers = 4 * points + charges + eigenvalues
        if spec.samples > 1:
            numbers = 5 * points + 2 * charges * (charges + 1) + 3 * spec.bins * bool(eigenvalues)
        batch = min(spec.samples, batch_size(quantities))
        under_way = batch * (64 * sites * len(self.model.components) + 256 * points)
        held = self.ensemble.memory_bytes if self.has_ensemble else 0
        return Cost(
            sites=sites,
            gates=spec.samples * sites * points,
            core_seconds=2e-3 * self.shards + spec.samples * each,
            memory_bytes=under_way + held + 8 * GROUPS * (charges**2 + spec.bins) * 8 + 2**25,
            result_bytes=8 * numbers,
        )

    def start(self, index: int, checkpoint: Arrays | None) -> Shard:
        samples = range(self.spec.samples)[index * self._block_size :][: self._block_size]
        return Block(self.spec, self.ensemble, self.quantities, samples, checkpoint)

    def fold(self, total: Arrays, sums: Arrays) -> Arrays:
        return (Sums.restored(total, "sums") + Sums.restored(sums, "sums")).stored("sums")

    def reached_target(self, total: Arrays) -> bool:
        if (target := self.spec.target_error) is None:
            return False
        sums = Sums.restored(total, "sums")
        return sums.samples >= LEAST_FOR_TARGET and self._largest_error(sums) <= target

    def _largest_error(self, sums: Sums) -> float:
        """Among the mean charges a site, and the density of states."""
        errors = sums.moments["charges"].standard_error / self.sites
        if sums.eigenvalues:
            errors = np.append(errors, probability_density(sums.eigenvalues)[1])
        return float(errors.max())

    def finish(self, total: Arrays) -> Outcome:
        spec, quantities, outcome = self.spec, self.quantities, Outcome()
        sums = Sums.restored(total, "sums")
        if quantities.lax_model:
            outcome.add("spectral_parameters", quantities.points, "spectral_parameters")
        if self.model.has_solitons:
            outcome.add("soliton_length", np.arange(1, spec.orders + 1), "soliton_length")
        if sums.lone:
            self._report(outcome, sums.lone)
        else:
            with np.errstate(all="ignore"):
                self._report_averages(outcome, sums)
        outcome.summary["charge_names"] = quantities.names
        if self.has_ensemble or spec.state.type == "soliton":
            digest = sums.markov_chain
            spread = np.nan_to_num(digest.variance)
            diagnostics, doubts = self.ensemble.diagnose(digest.mean, spread, sums.samples)
            outcome.summary |= diagnostics
            outcome.warnings += [*self.ensemble.warnings, *doubts]
        outcome.warnings += cautions.about_values(quantities, outcome, sums)
        if not sums.lone:
            outcome.warnings += cautions.about_errors(spec, quantities, sums)
        if spec.target_error is not None:
            reached = outcome.summary["target_reached"] = self.reached_target(total)
            if not reached and sums.samples == spec.samples:
                outcome.warnings.append(missed_target(spec, self._largest_error(sums)))
        return outcome

    def _report(self, outcome: Outcome, values: Arrays, suffix: str = "") -> None:
        axes = {"charges": "charge", "solitons": "soliton_length", "spectrum": "eigenvalue"}
        if self.quantities.lax_model:
            axes["log_transfer"] = "spectral_parameters"
        for name, axis in axes.items():
            if name in values:
                outcome.add(name + suffix, values[name], axis)
        energy = float(values["energy"])
        outcome.summary["energy" + suffix] = energy if math.isfinite(energy) else None

    def _report_averages(self, outcome: Outcome, sums: Sums) -> None:
        means = {name: moments.mean for name, moments in sums.moments.items()}
        errors = {name: moments.standard_error for name, moments in sums.moments.items()}
        logs = means["log_modulus"] + 1j * means["phase"]
        self._report(outcome, means | {"log_transfer": logs})
        self._report(outcome, errors | {"log_transfer": errors["log_modulus"]}, "_error")
        outcome.summary |= {"samples": sums.samples, "other_charge_names": self.quantities.names}
        assert sums.comoments
        for suffix, matrix in zip(("", "_error"), covariance(sums.comoments), strict=True):
            outcome.add(f"charge_covariance{suffix}", matrix / self.sites, "charge", "other_charge")
        if sums.eigenvalues:
            (edges,), ((density,), (error,)) = (
                sums.eigenvalues.edges,
                probability_density(sums.eigenvalues),
            )
            # With one empty bin at each end, the trapezoidal rule gives the area 1 too.
            bins = np.flatnonzero(density)[-1] + 1
            centres = edges[0] + (edges[1] - edges[0]) * (np.arange(-1, bins + 1) + 0.5)
            outcome.add("eigenvalue", centres, "eigenvalue")
            outcome.add("density_of_states", np.pad(density[:bins], 1), "eigenvalue")
            outcome.add("density_of_states_error", np.pad(error[:bins], 1), "eigenvalue")
