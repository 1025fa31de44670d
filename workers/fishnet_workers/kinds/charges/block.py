"""A block of a `charges` job under way: batch after batch is drawn, examined and added up."""

from dataclasses import dataclass, field

from fishnet_client.specs.statics import Charges
from fishnet_engine.arrays import Floats
from fishnet_engine.measurements.records import Record
from fishnet_engine.sampling.ensembles import Ensemble
from fishnet_workers.kinds.base import Arrays
from fishnet_workers.kinds.charges.quantities import Quantities
from fishnet_workers.kinds.charges.sums import Sums
from fishnet_workers.kinds.drawing import Drawing

BATCH_GATES = 2**26
"""The states that are examined together take about this much work, or there is only one."""


@dataclass
class Progress(Record):
    sums: Sums | None = None
    """Those of the finished samples. The other fields are about the next batch."""
    drawing: Drawing = field(default_factory=Drawing)
    tasks_done: int = 0
    found: dict[str, Floats] = field(default_factory=dict)


class Block:
    def __init__(
        self,
        spec: Charges,
        ensemble: Ensemble,
        quantities: Quantities,
        samples: range,
        saved: Arrays | None,
    ) -> None:
        self.spec, self.ensemble, self.quantities = spec, ensemble, quantities
        self.samples, self.tasks = samples, quantities.tasks()
        self.at = Progress.restored(_copied(saved), "progress") if saved else Progress()

    @property
    def done(self) -> bool:
        return not self._batch

    @property
    def progress(self) -> float:
        if self.done:
            return 1.0
        drawn = self.at.drawing.progress(self.ensemble, self._batch)
        drawing, examining = self.ensemble.relaxing_gates, self.quantities.nominal_gates
        share = drawn * drawing + self.at.tasks_done / len(self.tasks) * examining
        under_way = len(self._batch) * share / (drawing + examining)
        return (self._finished + under_way) / len(self.samples)

    def advance(self) -> None:
        at, batch = self.at, self._batch
        if not at.drawing.done(self.ensemble, batch):
            at.drawing.advance(self.ensemble, self.spec.seed, batch)
            return
        at.found = at.found or self.quantities.blank(len(batch))
        self.tasks[at.tasks_done](at.drawing.states, at.found)
        at.tasks_done += 1
        if at.tasks_done == len(self.tasks):
            bins = self.spec.bins if self.spec.samples > 1 else None
            sums = Sums.of(at.found, at.drawing.digests(self.ensemble), batch, bins)
            self.at = Progress(at.sums + sums if at.sums else sums)

    def checkpoint(self) -> Arrays:
        return _copied(self.at.stored("progress"))

    def sums(self) -> Arrays:
        assert self.at.sums
        return self.at.sums.stored("sums")

    @property
    def _finished(self) -> int:
        return self.at.sums.samples if self.at.sums else 0

    @property
    def _batch(self) -> range:
        return self.samples[self._finished :][: batch_size(self.quantities)]


def batch_size(quantities: Quantities) -> int:
    return max(1, BATCH_GATES // quantities.nominal_gates)


def _copied(arrays: Arrays) -> Arrays:
    return {path: array.copy() for path, array in arrays.items()}
