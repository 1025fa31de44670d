"""What the first sample tells of a run before it starts: its rounding and its signals."""

from dataclasses import dataclass

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.trajectory import Frames
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.records import OfFirstSample
from fishnet_workers.kinds.ensembles.run import Run


@dataclass
class Findings(OfFirstSample):
    rounding_error: float = 0.0
    signal_speed: float = 0.0


@dataclass
class Survey(Measurement[Findings, Findings]):
    run: Run

    name = "survey"
    notes_type = sums_type = Findings

    def begin(self, values: Floats, samples: range) -> Findings:
        run, findings = self.run, Findings()
        if samples[0] == 0:
            if run.last_step and not run.ensemble.random:
                error = run.circuit.rounding_error(values[0], run.first_tau, run.last_step)
                findings.rounding_error = error
            findings.signal_speed = run.model.dynamics.signal_speed(values[0])
        return findings

    def observe(self, notes: Findings, net_steps: Integers, frames: Frames) -> None:
        pass

    def conclude(self, notes: Findings, samples: range) -> Findings:
        return notes
