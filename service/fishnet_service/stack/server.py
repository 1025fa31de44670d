"""One server: the API in this process, and Valkey and a worker as its children."""

import fcntl
import ipaddress
import os
import resource
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

import psutil

from fishnet_service.datadir import DataDir, read_json, try_lock
from fishnet_service.stack.children import Workers, count_cores
from fishnet_service.stack.valkey import Valkey, ledger_url
from fishnet_service.tokens import Tokens
from fishnet_workers import logs
from fishnet_workers.environment import forget_celery_variables
from fishnet_workers.errors import SetupError

MOST_FILES = 10_240
"""The most that every macOS grants."""


class DirectoryTakenError(SetupError):
    """Another server holds the data directory."""


def serve(
    data: DataDir,
    host: str,
    port: int,
    workers: int | None,
    redis_url: str | None,
    *,
    embedded: bool = False,
) -> None:
    """Run until a signal; or, if `embedded`, until no guest is left."""
    logs.configure()
    forget_celery_variables()
    _allow_many_connections()
    data.check_may_serve()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _leave)
    with ExitStack() as stack:
        guests = stack.enter_context(data.lock("guests"))
        listening = stack.enter_context(data.lock("listening"))
        stack.enter_context(_holding(data))
        listener, loopback = _listen(host, port)
        stack.enter_context(listener)
        tokens = Tokens(data)
        tokens.note_requirement()
        if not (tokens.records() or loopback):
            raise SetupError(
                f"anyone who can reach {host} could use this server: first create a token with "
                "`fishnet token create NAME`, or listen on 127.0.0.1"
            )
        outside, redis_url = bool(redis_url), ledger_url(data, redis_url)
        if not outside:
            stack.enter_context(Valkey(data))
        slots = count_cores() if workers is None else workers
        if slots:
            stack.enter_context(Workers(redis_url, slots))
        if embedded:
            threading.Thread(target=_stop_when_alone, args=[guests], daemon=True).start()

        # The children start up while this is imported.
        from fishnet_service.stack.web import Web

        web = Web(data, redis_url, outside=outside, loopback=loopback)
        if slots:
            web.service.ledger("expect_worker")
        listener.listen(2048)
        url = _url(listener)
        about = {"url": url, "pid": os.getpid(), "embedded": embedded, "workers": slots}
        data.write_json(data.server, about | _identity(data))
        fcntl.flock(listening, fcntl.LOCK_EX)
        print(f"Fishnet circuits at {url}, with data in {data.path}", flush=True)
        web.run(sockets=[listener])
        if not web.started:
            raise SetupError("the API did not start: see the log above")
        _ignore_signals()


def _allow_many_connections() -> None:
    """Each waiting client is an open file, of which macOS allows 256 unless asked for more."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < MOST_FILES:
        with suppress(ValueError, OSError):
            wanted = MOST_FILES if hard == resource.RLIM_INFINITY else min(MOST_FILES, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _leave(*_: object) -> None:
    _ignore_signals()
    sys.exit(0)


def _ignore_signals() -> None:
    """A second Ctrl-C must not cut the stopping short, and so leave a child behind."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)


def _stop_when_alone(guests: IO[bytes]) -> None:
    # The lock is kept to the end, so a guest who comes too late waits and starts a new stack.
    fcntl.flock(guests, fcntl.LOCK_EX)
    os.kill(os.getpid(), signal.SIGTERM)


@contextmanager
def _holding(data: DataDir) -> Iterator[None]:
    with data.lock("server") as lock:
        # Whoever only looks whether the lock is held takes it for a moment.
        deadline = time.monotonic() + 0.5
        while not try_lock(lock):
            if time.monotonic() > deadline:
                if server := data.running_server():
                    data.check_same_host(server)
                where = f" at {server['url']}" if server else ""
                raise DirectoryTakenError(
                    f"a server already runs on {data.path}{where}: use it, stop it, or name "
                    "another directory with --data-dir"
                )
            time.sleep(0.02)
        _check_last_server_is_gone(data)
        yield


def _identity(data: DataDir, pid: int | None = None) -> dict[str, object]:
    started = psutil.Process(pid).create_time()
    return {"host": socket.gethostname(), "started": started, "data_dir": str(data.path)}


def _check_last_server_is_gone(data: DataDir) -> None:
    """Somebody may have taken its lock files for stale, and deleted them."""
    with suppress(OSError, ValueError, KeyError, TypeError, psutil.Error):
        last = read_json(data.server)
        if _identity(data, last["pid"]).items() <= last.items():
            # A server lets go of its lock a moment before it ends.
            process, deadline = psutil.Process(last["pid"]), time.monotonic() + 5
            while process.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > deadline:
                    raise SetupError(
                        f"{data.path / 'server.lock'} was deleted while its server runs: stop the "
                        f"process {process.pid}, and start the server again"
                    )
                time.sleep(0.02)


def _listen(host: str, port: int) -> tuple[socket.socket, bool]:
    """A bound socket, and whether only this machine can reach it."""
    try:
        found = socket.getaddrinfo(host or None, port, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE)
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0])
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", error)
        raise SetupError(
            f"cannot listen on {host}:{port} ({cause}): give another --host or --port"
        ) from None
    return listener, ipaddress.ip_address(address[0]).is_loopback


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
