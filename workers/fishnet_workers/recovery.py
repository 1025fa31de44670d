"""Celery's pool and consumer, made quicker to recover."""

from typing import Any

from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool
from celery.worker.consumer import Consumer


class _Processes(AsynPool):  # type: ignore[misc]
    @property
    def timers(self) -> dict[Any, float]:
        """A dead process keeps its slot until the next of these rounds. Celery's take 5 s."""
        return {self.maintain_pool: 0.2}


class PromptPool(TaskPool):  # type: ignore[misc]
    Pool = _Processes

    def did_start_ok(self) -> bool:
        """A process that dies in the first moments is replaced too. Celery would end the worker."""
        return True


class PromptConsumer(Consumer):  # type: ignore[misc]
    def ensure_connected(self, connection: Any) -> Any:
        """Try every second and quietly. Celery would back off to 30 s, and log each attempt."""
        return connection.ensure_connection(interval_start=0.2, interval_step=0.4, interval_max=1)
