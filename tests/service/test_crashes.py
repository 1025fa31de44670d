"""Whatever is killed, an accepted job finishes with the bits of an unbroken run."""

import json
import signal
import subprocess

import psutil
import pytest

from fishnet_client import Client
from fishnet_service.datadir import DataDir
from tests.service import faulty_worker, specs
from tests.stacks import FISHNET, bits, environment, eventually, fishnet, is_alive


def under_way(server):
    """The long job, some checkpoints in, and a tiny one that was accepted at the last moment."""
    job = server.api.watch(server.api.submit(specs.LONG), lambda now: now["progress"] > 0.15)
    return job, server.api.submit(specs.tiny())


def own_worker(server):
    (worker,) = server.api.json("/v1/status")["workers"]
    return psutil.Process(worker["pid"])


def kill_child(server):
    for child in own_worker(server).children():
        child.kill()


def kill_worker(server):
    worker = own_worker(server)
    children = worker.children()
    worker.kill()
    eventually(lambda: not any(map(is_alive, children)))


def kill_valkey(server):
    valkey = server.valkey()
    valkey.kill()
    eventually(lambda: not is_alive(valkey) and server.api.get("/healthz").is_success)


def kill_api(server):
    orphan = server.valkey()
    server.stop(signal.SIGKILL)
    server.start()
    assert not is_alive(orphan)
    assert [p.name() for p in server.processes()].count("valkey-server") == 1


def kill_all(server):
    server.kill_all()
    server.start()


PARTS = kill_child, kill_worker, kill_valkey, kill_api


@pytest.mark.parametrize(
    "kill", [kill_all, *(pytest.param(k, marks=pytest.mark.slow) for k in PARTS)]
)
def test_a_kill_changes_no_bit(start_server, unbroken, kill):
    server = start_server(slice_seconds=0.05, lease_seconds=3)
    job, last = under_way(server)
    kill(server)
    assert bits(server.api.result(job)) == unbroken
    assert server.api.finish(last)["status"] == "succeeded"
    assert server.stop() == 0
    assert eventually(lambda: not server.processes())


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_checkpoints_and_leaves_no_process(start_server, unbroken, how):
    server = start_server(slice_seconds=600)
    job, _ = under_way(server)
    # A batch scheduler signals every process, as a terminal does on Ctrl-C.
    worker = own_worker(server)
    for process in (worker, *worker.children()) if how == signal.SIGTERM else ():
        process.send_signal(how)
    assert server.stop(how) == 0
    assert not server.processes()

    server.settings["workers"] = 0
    waiting = server.start().api.job(job)
    assert waiting["progress"] >= job["progress"]
    with server.ledger() as ledger:
        assert ledger("status")["totals"].get("deaths", 0) == 0
        keys = ledger.redis.keys("fishnet:units:*")
        units = [json.loads(unit) for key in keys for unit in ledger.redis.hvals(key)]
    assert all("checkpoint" in unit for unit in units if unit["progress"])
    server.add_worker()
    assert bits(server.api.result(job)) == unbroken


@pytest.mark.slow
def test_a_worker_outlives_a_child_that_is_killed_as_it_starts(start_server):
    server = start_server(workers=0)
    worker = server.add_worker(command=faulty_worker.COMMAND, fault="first child killed")
    job = server.api.submit(specs.tiny())
    eventually(lambda: worker.poll() is not None or server.api.job(job)["finished_at"])
    assert (server.data_dir / "killed").exists()
    assert (worker.poll(), server.api.job(job)["status"]) == (None, "succeeded")


def test_a_second_server_on_one_directory_is_refused(server):
    second = fishnet("serve", data_dir=server.data_dir, port=0)
    assert second.returncode == 3
    assert f"already runs on {server.data_dir} at {server.url}" in second.stderr
    assert server.api.get("/healthz").is_success


@pytest.mark.slow
def test_a_killed_embedded_api_starts_again_and_leaves_no_process(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHNET_LEASE_SECONDS", "2")
    family = []

    def kill():
        api = psutil.Process(DataDir(tmp_path).running_server()["pid"])
        family.extend(api.children(recursive=True))
        api.kill()
        eventually(lambda: not is_alive(api))

    with Client.embedded(tmp_path, workers=1) as client:
        job = client.submit(specs.tiny())
        kill()
        assert job.result(timeout=60)
        kill()  # No request follows this one.
    eventually(lambda: not any(map(is_alive, family)), seconds=20)


@pytest.mark.slow
def test_a_killed_fishnet_run_leaves_no_process(tmp_path):
    (spec := tmp_path / "spec.json").write_text(json.dumps(specs.endless()))
    data = DataDir(tmp_path / "data")
    variables = environment(data_dir=data.path, out=tmp_path, workers=1)
    with subprocess.Popen([*FISHNET, "run", spec], env=variables) as run:
        try:
            # The API, Valkey, the worker and its child.
            family = eventually(
                lambda: len(found := psutil.Process(run.pid).children(True)) >= 4 and found
            )
        finally:
            run.kill()
    eventually(lambda: not any(map(is_alive, family)))
    assert not data.is_held()
