"""Real servers and workers for tests, each on a free port and in a data directory of its own."""

import hashlib
import io
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import httpx
import psutil

from fishnet_client import Result
from fishnet_service.datadir import DataDir
from fishnet_service.stack.valkey import socket_url
from fishnet_service.tokens import Tokens, User
from fishnet_workers.ledger import Ledger

FISHNET = [sys.executable, "-m", "fishnet_service.cli"]
# Root may read and write anywhere until it gives up the capabilities to.
_GIVEN_UP = "-dac_override,-dac_read_search"
AS_A_USER = ["setpriv", f"--bounding-set={_GIVEN_UP}", f"--inh-caps={_GIVEN_UP}"] * (
    not os.geteuid()
)
PATIENCE = 120
"""Seconds after which a wait fails. It is no measure of speed: the machine may be loaded."""


def environment(**settings):
    """Ours, with FISHNET_ variables only as given."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("FISHNET_")}
    return kept | {f"FISHNET_{name.upper()}": str(value) for name, value in settings.items()}


def fishnet(*arguments, command=FISHNET, **settings):
    """Run a command to its end."""
    return subprocess.run(
        [*command, *map(str, arguments)],
        env=environment(**settings),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )


def eventually(condition, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(0.03)
    return value


def bits(result):
    """All of a result that the machine's state must not change, in a form that == compares."""
    arrays = {name: (a.dtype.str, a.shape, a.tobytes()) for name, a in result.arrays.items()}
    digest = hashlib.sha256(repr(arrays).encode()).hexdigest()
    return digest, json.dumps(result.summary), result.warnings


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Api(httpx.Client):
    def __init__(self, url, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False)

    def json(self, path, **params):
        return self.get(path, params=params).raise_for_status().json()

    def submit(self, spec):
        reply = self.post("/v1/jobs", json=spec)
        assert reply.is_success, reply.text
        return reply.json()

    def job(self, job, wait=0):
        return self.json(f"/v1/jobs/{job['id']}", wait=wait)

    def finish(self, job):
        return eventually(lambda: (now := self.job(job, wait=5))["finished_at"] and now)

    def watch(self, job, condition):
        """The job, once it meets the condition."""
        return eventually(lambda: condition(now := self.job(job)) and now)

    def cancel(self, job):
        return self.post(f"/v1/jobs/{job['id']}/cancel").raise_for_status().json()

    def result(self, job):
        job = self.finish(job)
        assert job["status"] == "succeeded", job["error"]
        reply = self.get(f"/v1/jobs/{job['id']}/result", params={"format": "npz"})
        return Result.load(io.BytesIO(reply.raise_for_status().content))

    def run(self, spec):
        return self.result(self.submit(spec))


class Server:
    """`fishnet serve`. Settings are FISHNET_ variables in lower case, such as lease_seconds=2."""

    def __init__(self, data_dir, workers=1, **settings):
        self.data_dir = Path(data_dir)
        self.settings = {"port": 0, "workers": workers, **settings}
        self.log = self.data_dir.with_name(f"{self.data_dir.name[:40]}.log")
        self.command = FISHNET
        self._started, self._seen, self._apis = [], set(), []

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.processes()
        for api in self._apis:
            api.close()
        for process in reversed(self._started):
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
        self.kill_all()

    def start(self):
        """Also after a stop or a kill, and then on the same port."""
        self.process = self._spawn([*self.command, "serve"], self.settings)
        about = self.data_dir / "server.json"

        def announced():
            assert self.process.poll() is None, self.log.read_text()
            return about.exists() and json.loads(about.read_text())["pid"] == self.process.pid

        eventually(announced)
        self.url = json.loads(about.read_text())["url"]
        self.settings["port"] = httpx.URL(self.url).port
        self.api = self.connect()
        self.api.json("/healthz")
        self.processes()
        return self

    def stop(self, how=signal.SIGTERM):
        self.processes()
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def stop_chores(self):
        """Leave only Valkey, so that all that it hears comes from the test."""
        self.stop(signal.SIGKILL)

    def connect(self, token=None):
        self._apis.append(Api(self.url, token))
        return self._apis[-1]

    def user(self, name, *, admin=False):
        """A connection with a new token."""
        return self.connect(Tokens(DataDir(self.data_dir)).create(User(name, admin)))

    def add_worker(self, workers=1, *, command=(*FISHNET, "worker"), **settings):
        """Start `fishnet worker`, and give its process."""
        return self._spawn(command, self.settings | {"workers": workers} | settings)

    def ledger(self):
        url = self.settings.get("redis") or socket_url(DataDir(self.data_dir))
        return closing(Ledger(url))

    def valkey(self):
        with self.ledger() as ledger:
            return psutil.Process(ledger.redis.info("server")["process_id"])

    def leases(self):
        """Who is at work: each lease has the `pid` of its process."""
        with self.ledger() as ledger:
            found = map(json.loads, ledger.redis.hvals("fishnet:leases"))
        return [lease for lease in found if "revoked" not in lease]

    def events(self, event):
        """The lines of the log with this event."""
        lines = (line for line in self.log.read_text().split("\n")[:-1] if line.startswith("{"))
        return [record for record in map(json.loads, lines) if record["event"] == event]

    def processes(self):
        """All that was started here and still lives, orphans included."""
        for process in self._started:
            with suppress(psutil.NoSuchProcess):
                if process.poll() is None:
                    self._seen |= {parent := psutil.Process(process.pid), *parent.children(True)}
        return [process for process in self._seen if is_alive(process)]

    def kill_all(self):
        for process in sorted(self.processes(), key=psutil.Process.create_time):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        for process in self._started:
            process.wait()

    def _spawn(self, command, settings):
        variables = environment(data_dir=self.data_dir, **settings)
        with self.log.open("ab") as log:
            process = subprocess.Popen(command, env=variables, stdout=log, stderr=log)
        self._started.append(process)
        return process
