"""What the service adds to a job: round trips, start-up, and memory while a result streams."""

import json
import statistics
import tempfile
from pathlib import Path

import psutil

from benchmarks.harness import header, row, seconds
from tests.service import specs
from tests.stacks import Server, eventually, fishnet

ROUNDS = 300


def main() -> None:
    header("measure", "measured", "at most")
    with tempfile.TemporaryDirectory() as name:
        with Server(Path(name, "served")) as server:
            round_trips(server)
            streaming(server)
        commands(Path(name))


def round_trips(server: Server) -> None:
    """Medians of requests that take turns on one kept connection."""
    api, cached = server.api, specs.tiny()
    api.run(cached)

    def finish(spec: dict[str, object]) -> None:
        assert api.post("/v1/jobs?wait=60", json=spec).json()["status"] == "succeeded"

    work = (lambda: api.get("/nothing"), lambda: finish(specs.tiny()), lambda: finish(cached))
    times = [[seconds(request) for request in work] for _ in range(ROUNDS)]
    bare, fresh, hit = map(statistics.median, zip(*times, strict=True))
    row("bare round trip", f"{bare * 1e3:.2f} ms", "")
    for name, time, most in (("tiny fresh job", fresh, 30), ("cache hit", hit, 6)):
        row(name, f"{time / bare:.1f} round trips ({time * 1e3:.1f} ms)", most)


def streaming(server: Server) -> None:
    """The API's largest growth, from the job's start through archiving and each download."""
    api, process = server.api, psutil.Process(server.process.pid)
    before, sizes = process.memory_info().rss, []

    def archived() -> bool:
        sizes.append(process.memory_info().rss)
        return api.job(job)["finished_at"] and not api.json("/v1/status")["storage"]["unarchived"]

    def download(path: str) -> None:
        with api.stream("GET", f"/v1/jobs/{job['id']}/result{path}") as reply:
            sizes.extend(process.memory_info().rss for _ in reply.raise_for_status().iter_raw())
        assert reply.num_bytes_downloaded > 200e6

    job = api.submit(specs.wide(201))
    eventually(archived)
    for name, path in (("npz", ""), ("npy", "/profile_momentum"), ("json", "")):
        time, growth = seconds(download, f"{path}?format={name}"), max(sizes) - before
        row(f"200 MB result as {name}", f"{time:.1f} s, the API grows by {growth / 1e6:.0f} MB", "")


def commands(folder: Path) -> None:
    """The best of three. Each run starts and stops its stack, computes afresh and draws."""

    def command(*arguments: object) -> None:
        fishnet(*arguments, data_dir=folder / "data", out=folder / "out").check_returncode()

    def run() -> None:
        (spec := folder / "spec.json").write_text(json.dumps(specs.tiny()))
        command("run", spec)

    run()
    row("second `fishnet run`", f"{min(seconds(run) for _ in range(3)):.1f} s", "5 s")
    row("`fishnet --help`", f"{min(seconds(command, '--help') for _ in range(3)):.2f} s", "0.5 s")
