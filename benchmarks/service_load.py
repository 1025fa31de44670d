"""A server under load and after faults, with the default settings."""

import socket
import statistics
import tempfile
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import httpx
import psutil

from benchmarks.harness import header, row, seconds, thermal_spec
from tests.service import specs
from tests.stacks import Server, eventually

WAITERS, STORED = 200, 100_000


def main() -> None:
    header("measure", "measured")
    with tempfile.TemporaryDirectory() as name, Server(Path(name, "data")) as server:
        server.api.run(specs.tiny())
        for measure in (waiters, heavy_requests, reactions, estimates, refusals, listing):
            measure(server)


def spread(work: Callable[[], object], count: int = 100, pause: float = 0) -> str:
    times = [(time.sleep(pause), 1e3 * seconds(work))[1] for _ in range(count)]
    return f"median {statistics.median(times):.1f} ms, longest {max(times):.0f} ms"


def waiters(server: Server) -> None:
    api, url = server.api, httpx.URL(server.url)
    row("`/healthz`, idle", spread(lambda: api.json("/healthz"), pause=0.02))
    job = api.watch(api.submit(specs.endless()), lambda now: now["progress"] > 0)
    with ExitStack() as stack:
        links = []
        for suffix in ("?wait=60", "/events") * WAITERS:
            links.append(stack.enter_context(socket.create_connection((url.host, url.port), 60)))
            request = f"GET /v1/jobs/{job['id']}{suffix} HTTP/1.1\r\n"
            request += "Host: localhost\r\nConnection: close\r\n\r\n"
            links[-1].sendall(request.encode())
        time.sleep(1)
        name = f"`/healthz` beside {WAITERS} long polls and {WAITERS} event streams"
        row(name, spread(lambda: api.json("/healthz"), 200, pause=0.02))

        def end() -> None:
            api.cancel(job)
            for link in links:
                with link.makefile("rb") as answer:
                    assert b'"status":"cancelled"' in answer.read()

        row("all of them hear of the job's end", f"{seconds(end):.2f} s")


def heavy_requests(server: Server) -> None:
    api, watcher = server.api, server.connect()
    wide = f"/v1/jobs/{api.finish(api.submit(specs.wide(200)))['id']}"
    rows = {"time_steps": specs.steps(10_000), "record": {"every": 1}, "fourier": {}}
    job = api.submit(specs.ensemble(10**6, **rows))
    partial = f"/v1/jobs/{job['id']}/result/steps?partial=true&slice=-1"
    api.watch(job, lambda now: now["progress"] > 1e-3)

    def body(**fields: object) -> bytes:
        return httpx.Request("POST", "/", json=specs.tiny(**fields)).content

    values = body(state={"type": "explicit", "values": [[0, 0.5]] * 3_990_000})
    taus = body(time_steps={"type": "sequence", "taus": [20] * 10_600_000})
    requests = {
        "32 MB of explicit state": ("POST", "/v1/estimate", values),
        "32 MB of `taus`": ("POST", "/v1/estimate", taus),
        "a partial spectrum of 10,001 rows": ("GET", partial, None),
        "a figure of a 200 MB result": ("GET", f"{wide}/figure", None),
        "its download as npz": ("GET", f"{wide}/result?format=npz", None),
        "its download as JSON": ("GET", f"{wide}/result", None),
    }

    def ask(method: str, path: str, content: bytes | None) -> None:
        headers = {"Content-Type": "application/json"}
        with api.stream(method, path, content=content, headers=headers) as reply:
            assert reply.is_success, reply.read()
            deque(reply.iter_raw(), maxlen=0)

    with ThreadPoolExecutor(1) as pool:
        for name, request in requests.items():
            asked, longest = pool.submit(seconds, ask, *request), 0.0
            while not asked.done():
                longest = max(longest, seconds(watcher.json, "/healthz"))
                time.sleep(0.02)
            taken = f"longest {1e3 * longest:.0f} ms in {asked.result():.1f} s"
            row(f"`/healthz` beside {name}", taken)
    api.cancel(job)
    api.delete(wide)


def reactions(server: Server) -> None:
    api = server.api

    def running() -> dict[str, object]:
        return api.watch(api.submit(specs.endless()), lambda now: now["progress"] > 0)

    job = running()
    row("a small job behind a large one", f"{seconds(api.run, specs.tiny()):.1f} s")
    eventually(server.leases)
    freed = seconds(lambda: (api.cancel(job), api.run(specs.tiny())))
    row("a cancelled job frees its slot", f"{freed:.1f} s")

    def resumed() -> None:
        eventually(lambda: api.get("/healthz").is_success)
        since = max((lease["seen"] for lease in server.leases()), default=0)
        eventually(lambda: any(lease["seen"] > since for lease in server.leases()))

    def worker() -> psutil.Process:
        return psutil.Process(server.leases()[0]["pid"]).parent()

    kills = {
        "a worker's child": lambda: worker().children()[0].kill(),
        "a whole worker": lambda: worker().kill(),
        "Redis": lambda: server.valkey().kill(),
        "everything, with the restart": lambda: (server.kill_all(), server.start()),
    }
    job = running()
    for name, kill in kills.items():
        eventually(server.leases)
        pause = seconds(lambda: (kill(), time.sleep(0.05), resumed()))  # noqa: B023
        row(f"work resumes after `kill -9` of {name}", f"{pause:.1f} s")
    api.cancel(job)


def estimates(server: Server) -> None:
    """Each is the first job of its sort, so the server has learnt nothing about it."""
    api, ratios = server.api, []
    for spec in (
        thermal_spec("easy_axis", samples=128),
        thermal_spec("isotropic"),
        thermal_spec("toda", samples=512),
        thermal_spec("easy_plane", 65_536, samples=1, kind="evolve"),
        thermal_spec("toda", 256, 20_000, kind="counting_statistics"),
    ):
        api.run(spec | {"time_steps": spec["time_steps"] | {"steps": 2}})
        estimate = api.post("/v1/estimate", json=spec).json()["core_seconds"]
        ratios.append(seconds(lambda: api.finish(api.submit(spec))) / estimate)  # noqa: B023
    row("time taken over time estimated, five jobs", ", ".join(f"{r:.2f}" for r in ratios))


def refusals(server: Server) -> None:
    def refuse(body: bytes) -> None:
        headers = {"Content-Type": "application/json"}
        assert server.api.post("/v1/jobs", content=body, headers=headers).is_client_error

    huge = httpx.Request("POST", "/", json=thermal_spec(sites=2**40, steps=10**15)).content
    slowest = max(seconds(refuse, body) for body in (b" " * 10**8, b"[" * 30 * 10**6, huge))
    row("slowest refusal: 100 MB, nested 30 million deep, 2⁴⁰ sites", f"{slowest:.2f} s")


def listing(server: Server) -> None:
    """The jobs are cache hits, entered into the ledger without HTTP."""
    api = server.api
    key = api.finish(api.submit(specs.tiny()))["key"]
    with server.ledger() as ledger:
        before = ledger.redis.info()["used_memory"]
        for number in range(STORED):
            job = {"id": f"{number:024x}", "key": key, "kind": "evolve", "owner": "local"}
            job["tags"] = [f"t{number % 1000}"]
            ledger("submit", job=job, max_queued=1, max_storage=10**12)
        used = ledger.redis.info()["used_memory"] - before
    row(f"Redis's memory for {STORED:,} jobs", f"{used / 1e6:.0f} MB")
    for name, query in (
        ("the newest", {}),
        ("a page in the middle", {"cursor": STORED // 2}),
        ("by tag and status", {"tag": "t7", "status": "succeeded"}),
    ):
        assert len(api.json("/v1/jobs", **query)["jobs"]) == 100
        row(f"list 100 of them, {name}", spread(lambda: api.json("/v1/jobs", **query)))  # noqa: B023
    row("restart with them", f"{seconds(lambda: (server.stop(), server.start())):.1f} s")
