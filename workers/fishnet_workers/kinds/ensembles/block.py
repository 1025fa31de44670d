"""A block of samples under way: pack after pack is drawn, run and added to the block's sums."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fishnet_engine.arrays import Floats, Integers
from fishnet_engine.circuits.chains import Chains
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.circuits.trajectory import Trajectory
from fishnet_engine.errors import PhysicsError
from fishnet_engine.measurements.measurement import Measurement
from fishnet_engine.measurements.moments import Moments
from fishnet_engine.measurements.records import Record, section
from fishnet_engine.models.dynamics import SpectrumError
from fishnet_workers.kinds.base import Arrays
from fishnet_workers.kinds.drawing import Drawing
from fishnet_workers.kinds.ensembles.remedies import spectrum_remedy
from fishnet_workers.kinds.ensembles.workload import Workload

Measurements = Sequence[Measurement[Any, Any]]


@dataclass
class Drawn(Record):
    """The sums that come from drawing the samples."""

    samples: int
    markov_chain: Moments

    @classmethod
    def of(cls, total: Arrays) -> "Drawn":
        return cls.restored(total, "drawn")


def folded(measurements: Measurements, total: Arrays, later: Arrays) -> Arrays:
    """The sums of some samples and of the `later` ones together."""
    both = (Drawn.of(total) + Drawn.of(later)).stored("drawn")
    for measurement in measurements:
        both |= (measurement.sums_in(total) + measurement.sums_in(later)).stored(measurement.name)
    return both


@dataclass
class Progress(Record):
    finished: int = 0
    """How many samples are in the block's sums. The other fields are about the next pack."""
    drawing: Drawing = field(default_factory=Drawing)
    begun: bool = False
    prepared: float = 0.0
    """The share of the measurements' preparations that is done."""
    directions_done: int = 0


class Direction(NamedTuple):
    """The run forwards or the run backwards, with the ascending steps at which it stops."""

    sign: int
    visits: Integers


class Block:
    def __init__(
        self,
        work: Workload,
        visits: Integers,
        measurements: Measurements,
        samples: range,
        saved: Arrays | None,
    ) -> None:
        """Measure at the ascending net steps `visits`. Negative ones run backwards."""
        self.work, self.run, self.measurements, self.samples = work, work.run, measurements, samples
        both = Direction(1, visits[visits >= 0]), Direction(-1, -visits[visits < 0][::-1])
        self.directions = [direction for direction in both if len(direction.visits)]
        self.at = Progress()
        self.total: dict[str, Any] = {}
        """The sums of the finished packs, by the name of their measurement."""
        self.notes: list[Record] = []
        self.trajectory: Trajectory | None = None
        self._packs: dict[int, range] = {}
        if saved:
            self._restore({path: array.copy() for path, array in saved.items()})

    def _restore(self, saved: Arrays) -> None:
        self.at, total = Progress.restored(saved, "progress"), section(saved, "total")
        if total:
            apart = (m for m in self.measurements if not (m.carries_sums and self.at.begun))
            self.total = {"drawn": Drawn.of(total)} | {m.name: m.sums_in(total) for m in apart}
        if self.at.begun:
            self.notes = [m.notes_type.restored(saved, m.name) for m in self.measurements]
        if running := section(saved, "trajectory"):
            self.trajectory = self._new_trajectory()
            self.trajectory.restore(running)

    def checkpoint(self) -> Arrays:
        saved = self.at.stored("progress")
        saved |= {f"total/{path}": array for path, array in self.sums().items()}
        for measurement, notes in zip(self.measurements, self.notes, strict=False):
            saved |= notes.stored(measurement.name)
        if self.trajectory:
            saved |= {f"trajectory/{name}": a for name, a in self.trajectory.save().items()}
        return {path: array.copy() for path, array in saved.items()}

    @property
    def done(self) -> bool:
        return self.at.finished == len(self.samples)

    @property
    def progress(self) -> float:
        at = self.at
        if self.done:
            return 1.0
        under_way = self.trajectory.progress if self.trajectory else 0
        share = (at.directions_done + under_way) / len(self.directions)
        if self.run.has_twin and self._pack[0] == 0:
            share = (at.prepared + share) / 2
        if self.run.ensemble.relaxing_gates:
            share = (at.drawing.progress(self.run.ensemble, self._pack) + share) / 2
        return (at.finished + share * len(self._pack)) / len(self.samples)

    def sums(self) -> Arrays:
        stored = (sums.stored(name) for name, sums in self.total.items())
        return {path: array for arrays in stored for path, array in arrays.items()}

    def advance(self) -> None:
        run, pack = self.run, self._pack
        drawing = self.at.drawing
        if not drawing.done(run.ensemble, pack):
            drawing.advance(run.ensemble, run.spec.seed, pack)
        else:
            try:
                self._evolve(drawing.states)
            except SpectrumError as error:
                raise PhysicsError(spectrum_remedy(run, error, pack[error.chain])) from None

    @property
    def _pack(self) -> range:
        if (done := self.at.finished) not in self._packs:
            left = self.samples[done:]
            self._packs = {done: left[: self.work.layout(len(left)).chains]}
        return self._packs[done]

    def _new_trajectory(self) -> Trajectory:
        run, at = self.run, self.at
        values = at.drawing.states
        sign, visits = self.directions[at.directions_done]
        layout = self.work.layout(len(self.samples) - at.finished)
        chains = Chains(run.circuit, values, layout, self._pack)
        steps, currents = run.steps_taken(sign), self.work.currents
        batch = self.work.batch(chains.count)
        pairs = zip(self.measurements, self.notes, strict=True)
        needs = Needs.together((measurement.needs(notes) for measurement, notes in pairs), sign)
        return Trajectory(
            chains, steps, self._pack, visits, batch=batch, currents=currents, needs=needs
        )

    def _evolve(self, values: Floats) -> None:
        at = self.at
        if not at.begun:
            self.notes = [self._begin(measurement, values) for measurement in self.measurements]
            at.begun = True
        if at.prepared < 1:
            pairs = zip(self.measurements, self.notes, strict=True)
            at.prepared = min(measurement.prepare(notes) for measurement, notes in pairs)
            if at.prepared < 1:
                return
        if self.trajectory is None:
            self.trajectory = self._new_trajectory()
        frames = self.trajectory.advance()
        if len(frames.steps):
            net_steps = self.directions[at.directions_done].sign * frames.steps
            for measurement, notes in zip(self.measurements, self.notes, strict=True):
                measurement.observe(notes, net_steps, frames)
        if self.trajectory.done:
            self.trajectory = None
            at.directions_done += 1
            if at.directions_done == len(self.directions):
                self._conclude()

    def _begin(self, measurement: Measurement[Any, Any], values: Floats) -> Any:
        if not (measurement.carries_sums and self.total):
            return measurement.begin(values, self._pack)
        return measurement.carry_on(self.total.pop(measurement.name), values, self._pack)

    def _conclude(self) -> None:
        pack, digests = self._pack, self.at.drawing.digests(self.run.ensemble)
        concluded = {"drawn": Drawn(len(pack), Moments.of(digests))}
        for measurement, notes in zip(self.measurements, self.notes, strict=True):
            concluded[measurement.name] = measurement.conclude(notes, pack)
        for name, sums in concluded.items():
            self.total[name] = self.total[name] + sums if name in self.total else sums
        self.at, self.notes = Progress(self.at.finished + len(pack)), []
