"""Waiting for jobs to change. One subscription to Redis serves any number of waiters."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

import redis.asyncio

from fishnet_service.service import Service
from fishnet_workers.ledger import EVENTS


class Watch:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._waiters: dict[str, set[asyncio.Event]] = {}

    @contextmanager
    def job(self, job_id: str) -> Iterator[asyncio.Event]:
        """An event that is set whenever the job's status may have changed."""
        event = asyncio.Event()
        self._waiters.setdefault(job_id, set()).add(event)
        try:
            yield event
        finally:
            self._waiters[job_id].discard(event)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        task = asyncio.create_task(self._listen())
        try:
            yield
        finally:
            task.cancel()
            with suppress(asyncio.CancelledError):
                await task

    async def _listen(self) -> None:
        connect: Callable[..., redis.asyncio.Redis] = redis.asyncio.Redis.from_url
        while True:
            client = connect(self._service.ledger.url, health_check_interval=5)
            with suppress(redis.RedisError, OSError):
                async with client, client.pubsub() as channel:
                    await channel.subscribe(EVENTS)
                    while not self._service.stopping.is_set():
                        message = await channel.get_message(timeout=0.2)
                        if message and message["type"] == "message":
                            self._wake(message["data"].decode())
            self._wake(*self._waiters)
            await asyncio.sleep(0.2)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for event in self._waiters.get(job_id, ()):
                event.set()


async def until(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
    event.clear()
