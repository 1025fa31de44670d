"""The API under uvicorn."""

import gc
import time
from types import FrameType

import redis
import uvicorn

from fishnet_service.api import create_app
from fishnet_service.datadir import DataDir
from fishnet_service.service import Service
from fishnet_service.settings import Limits
from fishnet_workers.errors import SetupError
from fishnet_workers.ledger import Ledger
from fishnet_workers.settings import Timing

CONNECT_SECONDS = 10


class Web(uvicorn.Server):
    def __init__(self, data: DataDir, redis_url: str, *, outside: bool, loopback: bool) -> None:
        Timing.read()  # A bad value would otherwise only make the worker die, over and over.
        self.service = _connect(data, Ledger(redis_url), Limits.read(), outside)
        config = uvicorn.Config(
            create_app(self.service, loopback=loopback),
            log_config=None,
            access_log=False,
            proxy_headers=False,
            ws="none",
            lifespan="on",
            timeout_keep_alive=30,
            timeout_graceful_shutdown=3,
        )
        super().__init__(config)
        gc.freeze()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Let long polls and event streams end, since uvicorn waits for them."""
        self.service.stopping.set()
        super().handle_exit(sig, frame)


def _connect(data: DataDir, ledger: Ledger, limits: Limits, outside: bool) -> Service:
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            ledger.check_server()
            return Service(data, ledger, limits, outside=outside)
        except redis.BusyLoadingError:
            pass
        except redis.RedisError as error:
            if time.monotonic() > deadline:
                raise SetupError(
                    f"cannot use Redis at {ledger.address} ({error}): start it, or check --redis"
                ) from None
        time.sleep(0.02)
