import json
import signal
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path

import httpx
import pytest
from typer.testing import CliRunner

from fishnet_client import Client
from fishnet_client.files import read_state
from fishnet_client.specs import Toda
from fishnet_service.cli import app

_SEEDS = count(1_000)


@pytest.fixture
def client(server):
    with Client(server.url, token="") as client:
        yield client


@pytest.fixture
def fishnet(server, spec, tmp_path, monkeypatch):
    """Runs a command in a folder that holds spec.json, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    Path("spec.json").write_text(json.dumps(spec))

    def run(*arguments, code=0, input=None, **settings):
        variables = {f"FISHNET_{name.upper()}": value for name, value in settings.items()}
        variables["FISHNET_URL"] = server.url
        done = CliRunner().invoke(app, arguments, input, variables, catch_exceptions=False)
        assert done.exit_code == code, done.output
        return done

    return run


@pytest.fixture
def read_file(tmp_path):
    """Reads a state from text, from bytes, or from what a function writes to a file."""

    def read(content, model=None, frame=None):
        path = tmp_path / "state.dat"
        if callable(content):
            with path.open("wb") as file:
                content(file)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_state(path, model or Toda(), frame)

    return read


@pytest.fixture
def spec():
    """A small Toda run that no other test has put in the cache."""
    return {
        "kind": "evolve",
        "seed": next(_SEEDS),
        "model": {"name": "toda"},
        "state": {"type": "thermal", "sites": 16},
        "time_steps": {"type": "constant", "dt": 0.05, "steps": 8},
    }


@pytest.fixture
def endless(spec, client):
    """A spec that runs until it is cancelled, as it is when the test ends."""
    steps = spec["time_steps"] | {"steps": 10**10}
    yield spec | {"time_steps": steps, "tags": ["endless"]}
    for job in client.jobs(tag="endless"):
        job.cancel()


@pytest.fixture
def interruptible():
    """A shell starts background jobs deaf to Ctrl-C, and their children inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


class Relay(BaseHTTPRequestHandler):
    """Passes requests to the real server, with the next fault in the link's list."""

    def relay(self):
        link = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        link.requests.append((self.command, self.path, body))
        link.authorization = self.headers["Authorization"]
        fault = link.faults.pop(0) if link.faults else None
        if isinstance(fault, int):
            reply = httpx.Response(fault, json={"detail": "not now"})
        else:
            headers = {name: value for name, value in self.headers.items() if name != "Host"}
            reply = link.upstream.request(self.command, self.path, content=body, headers=headers)
        if fault == "lose the answer":
            return
        if reply.headers.get("content-type") == "application/json":
            reply = httpx.Response(reply.status_code, json=reply.json() | link.extra_fields)
        with suppress(ConnectionError):
            self.send_response(reply.status_code)
            self.send_header("Content-Length", str(len(reply.content)))
            self.end_headers()
            self.wfile.write(reply.content[: 10 if fault == "cut the answer" else None])

    do_GET = do_POST = do_DELETE = relay

    def log_message(self, *_):
        pass


@pytest.fixture
def link(server):
    """A link to the server whose faults are statuses to answer with, or harm to answers."""
    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Relay) as link,
        httpx.Client(base_url=server.url, timeout=90, trust_env=False) as link.upstream,
    ):
        link.faults, link.requests, link.extra_fields = [], [], {}
        link.url = f"http://127.0.0.1:{link.server_port}"
        threading.Thread(target=link.serve_forever, args=(0.01,)).start()
        yield link
        link.shutdown()
