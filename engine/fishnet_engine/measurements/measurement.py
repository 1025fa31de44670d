"""What every measurement offers to the loop that runs packs of chains."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

from fishnet_engine.arrays import Arrays, Floats, Integers
from fishnet_engine.circuits.frames import Frames
from fishnet_engine.circuits.lookout import Needs
from fishnet_engine.measurements.records import Record

Notes = TypeVar("Notes", bound=Record)
Sums = TypeVar("Sums", bound=Record)

GROUPS = 32
"""Sample i belongs to group i mod this. Resampling the groups gives the errors of fits."""


class Measurement(ABC, Generic[Notes, Sums]):
    """It takes notes on a pack of chains while they run, and turns them into sums at the end.

    The notes are all that a checkpoint holds of it. The sums of packs add up to those of a job.
    """

    name: ClassVar[str]
    """What its notes and sums are stored under."""
    notes_type: type[Notes]
    sums_type: type[Sums]
    carries_sums: ClassVar[bool] = False
    """Whether each pack adds to the earlier packs' sums in place, which pays if they are large."""

    @abstractmethod
    def begin(self, values: Floats, samples: range) -> Notes:
        """Before the first step of the chains values[chain, site, component]."""

    def carry_on(self, sums: Sums, values: Floats, samples: range) -> Notes:
        """With `carries_sums`, `begin` for a later pack. `conclude` then includes these sums."""
        raise NotImplementedError

    def prepare(self, notes: Notes) -> float:
        """Do a short piece of any long work that precedes the run, and tell the share done."""
        return 1.0

    def needs(self, notes: Notes) -> Needs | None:
        """What `observe` will ask of this pack's frames, or None if that is every whole state."""
        return None

    @abstractmethod
    def observe(self, notes: Notes, net_steps: Integers, frames: Frames) -> None:
        """Take notes on consecutive visits of the run. Negative net steps lie before its start."""

    @abstractmethod
    def conclude(self, notes: Notes, samples: range) -> Sums:
        """The sums of a finished pack."""

    def sums_in(self, total: Arrays) -> Sums:
        return self.sums_type.restored(total, self.name)
