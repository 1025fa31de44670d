"""The jobs of a sweep: all are checked, and only then is any sent."""

import json
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from fishnet_client.errors import SpecError
from fishnet_client.job import Job
from fishnet_client.submission import SpecLike, Submission, fields_of
from fishnet_client.sweeps import grid
from fishnet_client.transport import Transport, log


class Sweep:
    def __init__(
        self,
        spec: SpecLike,
        over: Mapping[str, Iterable[Any]],
        name: str | None = None,
        tags: Sequence[str] | None = None,
    ) -> None:
        self.id = new_id()
        self.points = grid.points(over)
        self._submissions = []
        fields = fields_of(spec)
        for point in self.points:
            with _naming(point):
                self._submissions.append(Submission(grid.spec_at(fields, point)))
            self._submissions[-1].label(name, tags)
        for note in dict.fromkeys(note for one in self._submissions for note in one.notes):
            log.warning("%s", note)

    def check(self) -> None:
        """Refuse what a server of this release would, without asking one."""
        for point, submission in zip(self.points, self._submissions, strict=True):
            with _naming(point):
                submission.check()

    def estimate(self, transport: Transport, *, limits: bool = False) -> list[dict[str, Any]]:
        costs = []
        for point, submission in zip(self.points, self._submissions, strict=True):
            with _naming(point):
                costs.append(submission.estimate(transport, limits=limits))
        return costs

    def senders(self, transport: Transport) -> list[Callable[[], Job]]:
        """For each point a function that sends it, once the server has checked them all."""
        self.estimate(transport, limits=True)
        return [
            partial(submission.send, transport, sweep=self.id, point=for_record(point))
            for point, submission in zip(self.points, self._submissions, strict=True)
        ]


def new_id() -> str:
    return f"sweep-{secrets.token_hex(6)}"


def total(costs: list[dict[str, Any]]) -> dict[str, Any]:
    """The cost of all points. A worker runs one at a time, and needs the memory of the largest."""
    added = ("gates", "core_seconds", "result_bytes")
    sums = {name: sum(cost[name] for cost in costs) for name in added}
    return sums | {"memory_bytes": max(cost["memory_bytes"] for cost in costs)}


def for_record(point: grid.Point) -> str:
    """For the job's record, where a long list of numbers has no room."""
    cells = {path: grid.cell(value) for path, value in point.items()}
    return json.dumps({path: v[:200] if isinstance(v, str) else v for path, v in cells.items()})


@contextmanager
def _naming(point: grid.Point) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        message = f"nothing was run, because the point {grid.label(point)} is refused:\n{error}"
        raise SpecError(message, error.problems) from None
