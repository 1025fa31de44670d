"""The engine's objects for a spec that runs a circuit: the chain, its states and its steps."""

from functools import cached_property

import numpy as np

from fishnet_client.specs import Thermal, TwoPoint, TwoReservoirs
from fishnet_client.specs.dynamics import CircuitSpec, StationarySpec
from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits import time_steps
from fishnet_engine.circuits.circuit import Circuit
from fishnet_engine.circuits.noise import Exchange
from fishnet_engine.measurements.origins import Origins
from fishnet_engine.measurements.rows import BinomialRows, Rows, binomial_window
from fishnet_engine.models import Model
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds.base import Uploads
from fishnet_workers.kinds.chain import build_ensemble, build_model, count_sites, has_ensemble
from fishnet_workers.kinds.schedule import build_time_steps, count_rows, recorded_steps


class Run:
    """Whatever could be large is built when first asked for, so that an estimate stays quick."""

    def __init__(self, spec: CircuitSpec, uploads: Uploads) -> None:
        self.spec, self.uploads = spec, uploads
        self.model, self.sites = build_model(spec.model), count_sites(spec, uploads)
        self.has_ensemble = has_ensemble(spec, uploads)
        noise = Exchange(spec.noise.rate, spec.seed) if spec.noise else None
        self.circuit = Circuit(self.model, spec.propagator, spec.branch, spec.precision, noise)
        self.time_steps = build_time_steps(spec)
        self.last_step = spec.time_steps.steps
        self.row_count = count_rows(spec.record, self.last_step)
        self.exact_average = getattr(spec, "average", None) == "exact"

    @cached_property
    def ensemble(self) -> Ensemble:
        return build_ensemble(self.spec, self.model, self.uploads)

    def steps_taken(self, direction: int) -> time_steps.TimeSteps:
        """Under the exact average a sample takes equal steps, forwards (1) or backwards (−1)."""
        steps = self.time_steps
        if not self.exact_average:
            return steps
        assert isinstance(steps, time_steps.TwoPoint)
        size = direction * steps.size
        return time_steps.Constant(size, hamiltonian=steps.hamiltonian, order=steps.order)

    @property
    def steps_differ(self) -> bool:
        """Whether each sample takes its own sequence of steps."""
        return not (self.exact_average or getattr(self.time_steps, "shared", True))

    @cached_property
    def origins(self) -> Origins:
        """Those that the spec gives. For "auto" it is the plan that sets them."""
        spec = self.spec
        if not isinstance(spec, StationarySpec) or spec.origins == "auto":
            return Origins()
        spacing = spec.origin_spacing or max(1, max(self.reach()) // spec.origins)
        return Origins(spec.origins, spacing)

    @cached_property
    def steps(self) -> Integers:
        return recorded_steps(self.spec.record, self.last_step)

    @property
    def records_only_the_start(self) -> bool:
        return bool(self.last_step and not self.steps[-1])

    @cached_property
    def rows(self) -> Rows:
        return self.rows_at(self.steps)

    def rows_at(self, steps: Integers) -> Rows:
        return BinomialRows(steps, self._eta) if self.exact_average else Rows(steps)

    @property
    def _eta(self) -> float:
        assert isinstance(self.spec.time_steps, TwoPoint)
        return self.spec.time_steps.eta

    def reach(self) -> tuple[int, int]:
        """Roughly how many net steps a row can lie before and after its origin."""
        last = self.last_step
        if not self.exact_average:
            return 0, last
        least, most = binomial_window(float(last), self._eta)
        return max(0, last - 2 * int(least)), max(0, 2 * int(most) - last)

    @property
    def mean_window(self) -> float:
        """How many states make up a row, on average over the rows."""
        if not self.exact_average:
            return 1.0
        record, last, shares = self.spec.record, max(1, self.last_step), (np.arange(32) + 0.5) / 32
        spread = last**shares if record.log else last * shares
        least, most = binomial_window(np.array(record.steps or spread, float), self._eta)
        return float((most - least).mean()) + 1

    @property
    def reservoirs(self) -> list[Thermal]:
        """The thermal states that the ensemble is made of; none if its states are given."""
        state = self.spec.state
        if isinstance(state, TwoReservoirs):
            return [state.thermal("left"), state.thermal("right")]
        return [state] if isinstance(state, Thermal) else []

    @property
    def densities(self) -> list[str]:
        """The model's observables that the job reports, or whose current it reports."""
        spec = self.spec
        asked = getattr(spec, "observables", None) or spec.record.observables or []
        known = self.model.observables
        names = [name for name in (*asked, getattr(spec, "observable", None)) if name in known]
        return list(dict.fromkeys(names)) or [self.model.conserved_densities[0]]

    @property
    def follows_flow(self) -> bool:
        """Whoever gives dt wants the Hamiltonian flow, and whoever gives τ the circuit."""
        return self.time_steps.hamiltonian and self.model.has_flow

    @property
    def has_twin(self) -> bool:
        """Whether the job reports a trajectory that rounding could spoil, and not a statistic."""
        spec = self.spec
        if not spec.twin_runs or self.model.is_discrete or spec.is_changing_brickwork:
            return False
        lone_in_single = spec.kind == "evolve" and spec.samples == 1 and spec.precision == "single"
        return lone_in_single or not self.reservoirs

    @cached_property
    def first_tau(self) -> float:
        sizes = self.time_steps.piece(0, range(1))[:1]
        return float(self.time_steps.taus(self.circuit, sizes).flat[0]) if sizes.size else 0.0

    @cached_property
    def step_times(self) -> Floats:
        """The Hamiltonian times of the first steps of sample 0, up to some thousands of them."""
        sizes = self.time_steps.piece(0, range(1))[: self.last_step, 0]
        return self.time_steps.times(self.circuit, sizes)

    @property
    def breaks_integrability(self) -> bool:
        return self.spec.breaks_integrability

    @cached_property
    def conserving(self) -> Model:
        """The chain whose charges this circuit conserves."""
        return self.circuit.conserving_model(self.sites, self.first_tau)
