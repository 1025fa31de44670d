"""What a job kind gives the queue: a plan, resumable shards, a fold and a result.

A result is `finish(fold(… fold(sums₀, sums₁) …, sumsₙ))`, folded in shard order. Shards may run
anywhere and be checkpointed between any two calls of `advance` without changing a bit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from numpy.typing import NDArray

from fishnet_client.specs import JobSpec

Arrays = dict[str, NDArray[Any]]
"""Numeric arrays by name: all that travels between processes, so nothing needs pickling."""

S = TypeVar("S", bound=JobSpec)


class Uploads(Protocol):
    """The arrays that `uploaded` states name."""

    def shape(self, array_id: str) -> tuple[int, ...]: ...

    def load(self, array_id: str) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Cost:
    """What a job needs. Times are for the core of docs/performance.md."""

    sites: int
    gates: int
    core_seconds: float
    memory_bytes: int
    result_bytes: int


@dataclass
class Outcome:
    """A result, less its provenance. The summary holds plain JSON values.

    `dimensions` names the axes of each array. An axis takes the name of the array that holds its
    coordinates, if there is one; the labels of an axis `x` are the summary's `x_names`.
    """

    arrays: Arrays = field(default_factory=dict)
    dimensions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, name: str, array: NDArray[Any], *dimensions: str) -> None:
        self.arrays[name] = array
        self.dimensions[name] = dimensions


class Shard(Protocol):
    """One piece of a job, under way."""

    @property
    def done(self) -> bool: ...

    @property
    def progress(self) -> float:
        """From 0 to 1."""

    def advance(self) -> None:
        """Work on, as a rule for well under a second. Bad physics raises `PhysicsError`."""

    def checkpoint(self) -> Arrays:
        """All that `Kind.start` needs to carry on from here."""

    def sums(self) -> Arrays:
        """The shard's contribution, once it is done."""


class Kind(ABC, Generic[S]):
    """The plan of one job. Planning is quick and never imports numba, so the API can do it."""

    def __init__(self, spec: S, uploads: Uploads) -> None:
        self.spec = spec
        self.uploads = uploads

    @property
    def shards(self) -> int:
        return 1

    @property
    def whole_shards(self) -> int:
        """How many leading shards have the same sums in every larger job of this `family`."""
        return 0

    @property
    def family(self) -> str | None:
        """The canonical text shared by specs that differ only in how many samples they ask for."""
        return None

    @abstractmethod
    def cost(self) -> Cost: ...

    @abstractmethod
    def start(self, index: int, checkpoint: Arrays | None) -> Shard: ...

    def fold(self, total: Arrays, sums: Arrays) -> Arrays:
        """Join the next shard's sums to those of all the shards before it."""
        raise NotImplementedError("a kind with several shards must say how they fold")

    def reached_target(self, total: Arrays) -> bool:
        """Whether the job ends with the shards folded so far."""
        return False

    @abstractmethod
    def finish(self, total: Arrays) -> Outcome:
        """The result of the shards folded so far; of a partial one too."""


@dataclass
class SingleCall:
    """A shard that is too short to need a checkpoint."""

    compute: Callable[[], Arrays]
    _sums: Arrays | None = None

    @property
    def done(self) -> bool:
        return self._sums is not None

    @property
    def progress(self) -> float:
        return float(self.done)

    def advance(self) -> None:
        self._sums = self.compute()

    def checkpoint(self) -> Arrays:
        return {}

    def sums(self) -> Arrays:
        assert self._sums is not None
        return self._sums
