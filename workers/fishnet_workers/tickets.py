"""The Celery app. Its one message is a blank ticket, good for a turn at the ledger's work.

A lost or repeated ticket harms nothing: the ledger says how many are missing, and all ask it.
"""

import ssl
from typing import Any
from urllib.parse import quote

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError
from redis.connection import parse_url

from fishnet_workers import kinds, logs
from fishnet_workers.ledger import TIMEOUT

TURN = "fishnet.turn"


class Tickets:
    def __init__(self, redis_url: str) -> None:
        self.app = Celery("fishnet", set_as_current=False)
        self.app.conf.update(
            **_broker(redis_url),
            broker_transport_options={
                # Leases recover work, so no visibility timeout need ever repeat a message.
                "ack_emulation": False,
                "priority_steps": [0],
                "socket_timeout": TIMEOUT,
                "socket_connect_timeout": 3,
                "health_check_interval": 5,
                "max_retries": 0,
            },
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_channel_error_retry=True,
            accept_content=["json"],
            task_default_queue=f"fishnet:tickets:{kinds.NUMERICS_VERSION}",
            task_ignore_result=True,
            task_publish_retry=False,
            # Together these let a worker take only as many tickets as it has free slots.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            worker_enable_prefetch_count_reduction=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_enable_remote_control=False,
            worker_lost_wait=0.1,
            worker_proc_alive_timeout=60,
        )
        self._trouble = logs.Trouble("tickets cannot be published")

    def issue(self, count: int) -> None:
        try:
            for _ in range(count):
                self.app.send_task(TURN, ignore_result=True)
                self._trouble.note(None)
        except (KombuError, RedisError, OSError) as error:
            self._trouble.note(error)


def _broker(url: str) -> dict[str, Any]:
    """Celery's settings for an address in redis-py's spelling."""
    given: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    user, password = (quote(given.get(part, ""), safe="") for part in ("username", "password"))
    login, database = f"{user}:{password}@" if password else "", given.get("db", 0)
    if "path" in given:
        return {"broker_url": f"redis+socket://{login}{given['path']}?virtual_host={database}"}
    host, port = given.get("host", "localhost"), given.get("port", 6379)
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    settings: dict[str, Any] = {"broker_url": f"redis://{login}{address}/{database}"}
    if url.startswith("rediss:"):
        tls = {name: value for name, value in given.items() if name.startswith("ssl_")}
        settings["broker_use_ssl"] = {"ssl_cert_reqs": ssl.CERT_REQUIRED} | tls
    return settings
