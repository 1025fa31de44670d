"""Annexes: copies of the API in processes of their own, for the requests that are `heavy`.

There are few of them, each has a limit on its memory and time, and no user has more than one.
"""

import asyncio
import socket
import sys
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import IO, Any

import psutil
from anyio import CapacityLimiter, to_thread
from fastapi import HTTPException, Request, Response
from starlette.requests import ClientDisconnect

from fishnet_service.api.downloads import stream
from fishnet_service.api.parameters import Visit
from fishnet_service.formats import CHUNK_BYTES
from fishnet_service.refusals import too_many
from fishnet_service.service import Service
from fishnet_service.settings import GB
from fishnet_service.stack.children import start

PLACES = 2
MOST_WAITING = 32
"""Requests of one user."""
IDLE_SECONDS = 120
KEPT_BYTES = GB // 2
"""An annex that has grown past this ends after its answer, to give the memory back."""

_PASSED_ON = ("type", "http_version", "method", "scheme", "path", "query_string", "headers", "user")


class _Annex:
    def __init__(self, service: Service) -> None:
        self._limits = service.limits
        ours, theirs = socket.socketpair()
        with theirs:
            module = ["-P", "-m", "fishnet_service.stack.annex", str(theirs.fileno())]
            self._process = start([sys.executable, *module], pass_fds=[theirs.fileno()])
        self._line = Connection(ours.detach())
        self._line.send((service.data.path, service.ledger.url, service.is_outside))
        self.last_used = time.monotonic()

    def ask(self, scope: dict[str, Any], body: IO[bytes] | None, answer: IO[bytes]) -> Any:
        """The status and headers of the answer, whose body goes into `answer`."""
        self._deadline = time.monotonic() + self._limits.max_request_seconds
        self._status = 413 if body else 409
        try:
            self._line.send(scope)
            while body and (piece := body.read(CHUNK_BYTES)):
                self._line.send_bytes(piece)
            self._line.send_bytes(b"")
            head = self._await().recv()
            while piece := self._await().recv_bytes():
                answer.write(piece)
        except (EOFError, ConnectionError):
            raise HTTPException(
                503, "the process that served this request has died: see the server's log"
            ) from None
        self.last_used = time.monotonic()
        return head

    def _await(self) -> Connection:
        limits = self._limits
        remedy = "send a large state to POST /v1/arrays, or download the finished result as npz"
        while True:
            if (size := self.resident_bytes()) > limits.max_request_memory_bytes:
                what = "this request takes at least {} bytes of the server's memory"
                message = limits.exceeded("max_request_memory_bytes", what, size, remedy)
                raise HTTPException(self._status, message)
            if time.monotonic() > self._deadline:
                what, seconds = "this request takes {} seconds or more", limits.max_request_seconds
                message = limits.exceeded("max_request_seconds", what, seconds + 1, remedy)
                raise HTTPException(self._status, message)
            if self._line.poll(0.05):
                return self._line

    def resident_bytes(self) -> int:
        with suppress(psutil.Error):
            return int(psutil.Process(self._process.pid).memory_info().rss)
        return 0

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()

    def end(self) -> None:
        self.kill()
        self._process.wait()
        self._line.close()


class Annexes:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._places = CapacityLimiter(PLACES)
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._waiting: Counter[str] = Counter()
        self._idle: list[_Annex] = []
        self._busy: set[_Annex] = set()

    async def answer(self, request: Request, _: Exception | None = None) -> Response:
        visit = Visit(request)
        if self._waiting[user := visit.user.name] >= MOST_WAITING:
            raise too_many("you have many large requests under way: wait for their answers", 2)
        self._waiting[user] += 1
        try:
            async with self._turns[user]:
                if await request.is_disconnected():
                    raise ClientDisconnect
                return await to_thread.run_sync(self._answer, visit, limiter=self._places)
        finally:
            self._waiting[user] -= 1

    def _answer(self, visit: Visit) -> Response:
        visit.check_token()
        scope, annex = visit.request.scope, self._take()
        file, body = self._service.scratch_file(), scope.get("body")
        try:
            if body:
                body.seek(0)
            status, headers = annex.ask({name: scope[name] for name in _PASSED_ON}, body, file)
        except BaseException:
            file.close()
            annex.end()
            raise
        finally:
            self._busy.discard(annex)
        self._idle.append(annex) if annex.resident_bytes() < KEPT_BYTES else annex.end()
        file.seek(0)
        named = {name.decode(): value.decode("latin-1") for name, value in headers}
        return stream(visit, file, iter(partial(file.read, CHUNK_BYTES), b""), named, status)

    def _take(self) -> _Annex:
        try:
            while not (annex := self._idle.pop()).is_alive():
                annex.end()
        except IndexError:
            annex = _Annex(self._service)
        self._busy.add(annex)
        return annex

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        task = asyncio.create_task(self._end_idle_ones())
        try:
            yield
        finally:
            task.cancel()
            for annex in (*self._idle, *self._busy):
                annex.kill()

    async def _end_idle_ones(self) -> None:
        while not self._service.stopping.is_set():
            await asyncio.sleep(0.5)
            for annex in list(self._idle):
                if time.monotonic() - annex.last_used > IDLE_SECONDS:
                    with suppress(ValueError):  # It has just been taken.
                        self._idle.remove(annex)
                        await to_thread.run_sync(annex.end)
        for annex in list(self._busy):  # The server waits for their requests.
            annex.kill()
