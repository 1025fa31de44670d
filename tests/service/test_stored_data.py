"""Data directories that earlier releases wrote, which every later one must open.

Never change one. For a new format, add one: python -m tests.service.test_stored_data
"""

import io
import json
import shutil
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from fishnet_client import Result
from fishnet_service import datadir
from fishnet_service.stack.valkey import Valkey, socket_url
from fishnet_workers import kinds
from fishnet_workers import ledger as ledgers
from tests.service import specs
from tests.stacks import Server, bits, eventually

STORED = Path(__file__).with_name("stored")
CURRENT = STORED / f"format-{datadir.FORMAT}-ledger-{ledgers.FORMAT}"


def test_the_current_format_is_stored():
    assert CURRENT.is_dir()


@pytest.mark.parametrize(
    "stored",
    [
        pytest.param(path, id=path.name, marks=[pytest.mark.slow] * (path == CURRENT))
        for path in sorted(STORED.glob("format-*"))
    ],
)
def test_a_stored_data_directory_opens(stored, start_server, tmp_path):
    """Nothing here depends on what today's kernels compute."""
    about = json.loads((stored / "contents.json").read_text())
    server = start_server(shutil.copytree(stored / "data", tmp_path / "data"), workers=0)
    ada, jobs = server.connect(about["token"]), about["jobs"]
    assert server.api.get("/v1/jobs").status_code == 401
    listed = {job["name"]: (job["id"], job["status"]) for job in ada.json("/v1/jobs")["jobs"]}
    assert listed == {name: (job["id"], name) for name, job in jobs.items()}
    assert ada.job(jobs["failed"])["error"] == jobs["failed"]["error"]
    (file,) = stored.glob("data/archive/results/*/*.npz")
    result = Result.load(file)
    assert bits(ada.result(jobs["succeeded"])) == bits(result)

    same_numerics = result.provenance["numerics_version"] == kinds.NUMERICS_VERSION
    again = ada.submit(result.spec)
    assert again["cached"] == same_numerics
    server.add_worker()
    assert ada.result(again)["final_state"].shape == result["final_state"].shape
    assert ada.run(result.spec | {"seed": 1})
    assert ada.result(jobs["queued"]).provenance["numerics_version"] == kinds.NUMERICS_VERSION


def opened(data, *, migrate):
    """All that the directory's ledger holds."""
    with Valkey(data), closing(ledgers.Ledger(socket_url(data))) as ledger:
        if migrate:
            ledger("open", format=ledgers.FORMAT, numerics=kinds.NUMERICS_VERSION)
        return {key: contents(ledger.redis, key) for key in ledger.redis.keys("fishnet:*")}


def contents(redis, key):
    match redis.type(key):
        case b"hash":
            return {name: _comparable(value) for name, value in redis.hgetall(key).items()}
        case b"zset":
            return set(redis.zrange(key, 0, -1))
    return redis.dump(key)


def _comparable(value):
    return json.loads(value) if value.startswith(b"{") else value


@pytest.mark.parametrize("share", [0.3, 0.99])
def test_a_kill_during_the_migration_leaves_the_old_ledger_whole(tmp_path, share):
    """A kill can only cut short what the migration writes to the log."""
    killed, calm = (
        datadir.DataDir(shutil.copytree(STORED / "format-1-ledger-1/data", tmp_path / name))
        for name in ("killed", "calm")
    )
    before, after = opened(calm, migrate=False), opened(calm, migrate=True)
    assert before != after
    (log,) = calm.valkey.glob("*/*.incr.aof")
    torn, written = killed.valkey / log.relative_to(calm.valkey), log.read_bytes()
    start = torn.stat().st_size
    torn.write_bytes(written[: start + int(share * (len(written) - start))])
    assert opened(killed, migrate=False) == before
    assert opened(killed, migrate=True) == after


def store():
    with tempfile.TemporaryDirectory() as name, Server(Path(name, "data"), workers=0) as server:
        ada, worker = server.user("ada"), server.add_worker()
        np.save(file := io.BytesIO(), np.linspace(-0.5, 0.5, 8).reshape(4, 2))
        binary = {"Content-Type": "application/octet-stream"}
        upload = ada.post("/v1/arrays", content=file.getvalue(), headers=binary).json()
        state = {"type": "uploaded", "id": upload["id"]}
        jobs = [
            ada.finish(ada.submit(specs.tiny(name="succeeded", state=state))),
            ada.finish(ada.submit(specs.unphysical() | {"name": "failed"})),
            ada.cancel(ada.submit(specs.endless(name="cancelled"))),
        ]
        worker.terminate()
        worker.wait()
        jobs.append(ada.submit(specs.tiny(name="queued")))
        eventually(lambda: not ada.json("/v1/status")["storage"]["unarchived"])
        with server.ledger() as ledger:  # The log of commands shrinks to what they left.
            ledger.redis.bgrewriteaof()
            eventually(lambda: not ledger.redis.info()["aof_rewrite_in_progress"])
        server.stop()
        passing = shutil.ignore_patterns("*.lock", "*.log", "server.json", "drafts")
        shutil.copytree(server.data_dir, CURRENT / "data", ignore=passing)
    token = ada.headers["Authorization"].removeprefix("Bearer ")
    about = {"token": token, "jobs": {job["name"]: job for job in jobs}}
    (CURRENT / "contents.json").write_text(json.dumps(about, indent=2) + "\n")


if __name__ == "__main__":
    store()
