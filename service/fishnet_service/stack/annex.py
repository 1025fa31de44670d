"""The process of an annex: python -m fishnet_service.stack.annex DESCRIPTOR."""

import asyncio
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from starlette.types import ASGIApp, Message

from fishnet_service.api import create_routes
from fishnet_service.datadir import DataDir
from fishnet_service.service import Service
from fishnet_service.settings import Limits
from fishnet_workers import logs
from fishnet_workers.ledger import Ledger


async def answer(app: ASGIApp, scope: dict[str, Any], line: Connection) -> None:
    arriving: asyncio.Queue[Message] = asyncio.Queue()
    arriving.put_nowait({"type": "http.request", "body": b"".join(iter(line.recv_bytes, b""))})

    async def send(message: Message) -> None:
        if message["type"] == "http.response.start":
            line.send((message["status"], message["headers"]))
        elif message.get("body"):
            line.send_bytes(message["body"])

    # The API's own process checks the token, before and after.
    await app(scope | {"identify_again": lambda: None}, arriving.get, send)
    line.send_bytes(b"")


def main(line: Connection) -> None:
    logs.configure()
    folder, redis_url, outside = line.recv()
    limits = Limits.read()
    app = create_routes(Service(DataDir(folder), Ledger(redis_url), limits, outside=outside))
    while True:
        scope = line.recv()
        signal.alarm(limits.max_request_seconds + 5)  # In case the server is killed meanwhile.
        asyncio.run(answer(app, scope, line))
        signal.alarm(0)


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):
        main(Connection(int(sys.argv[1])))
