"""Results survive restarts and eviction; damage gives an error or a recomputation."""

import json
import os
import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fishnet_service import datadir
from fishnet_workers import ledger as ledgers
from tests.damages import DAMAGES
from tests.service import specs
from tests.stacks import Server, bits, eventually, fishnet


@pytest.fixture(scope="module")
def uncached(tmp_path_factory):
    """A server whose results leave the cache as soon as they are archived."""
    with Server(tmp_path_factory.mktemp("uncached") / "data", cache_bytes=1) as server:
        yield server


def storage(server):
    return server.api.json("/v1/status")["storage"]


def archived(server, spec):
    """A job, its result, and the file that is by now its only copy."""
    job = server.api.submit(spec)
    result = server.api.result(job)
    eventually(lambda: storage(server)["cache_bytes"] == 0)
    (file,) = server.data_dir.glob(f"archive/results/*/{job['key']}.*.npz")
    return job, result, file


def test_an_evicted_result_is_served_from_an_archive_that_numpy_opens(uncached):
    spec = specs.tiny()
    job, result, file = archived(uncached, spec)
    with np.load(file) as plain:
        assert_array_equal(plain["final_state"], result["final_state"])
        assert json.loads(plain["metadata"].item()) == result.metadata
    assert bits(uncached.api.result(job)) == bits(result)
    assert uncached.api.submit(spec)["cached"]


def flip_a_bit(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 3] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize("damage", [flip_a_bit, *DAMAGES])
@pytest.mark.parametrize("read_first", [True, False])
def test_a_damaged_archive_gives_an_error_or_a_recomputation(uncached, damage, read_first):
    api, spec = uncached.api, specs.tiny()
    job, result, file = archived(uncached, spec)
    damage(file)
    if read_first:
        reply = api.get(f"/v1/jobs/{job['id']}/result/final_state")
        assert reply.status_code == 410
        assert "submit the spec again" in reply.json()["detail"]
    again = api.submit(spec)
    assert not again["cached"]
    assert bits(api.result(again)) == bits(api.result(job)) == bits(result)


def test_damaged_sums_are_not_extended(uncached, api):
    spec = specs.ensemble(1024)
    job, _, _ = archived(uncached, spec)
    (sums,) = uncached.data_dir.glob(f"archive/sums/*/{job['key']}.*")
    flip_a_bit(sums)
    more = spec | {"samples": 1100}
    assert bits(uncached.api.run(more)) == bits(api.run(more))


def test_a_result_that_cannot_be_archived_stays_in_redis_until_it_can(uncached):
    drafts = uncached.data_dir / "archive" / "drafts"
    shutil.rmtree(drafts, ignore_errors=True)
    drafts.parent.mkdir(exist_ok=True)
    drafts.touch()
    try:
        job = uncached.api.submit(specs.wide(5))
        result = uncached.api.result(job)
        assert eventually(lambda: storage(uncached)["problem"])
        assert storage(uncached)["cache_bytes"] > 5e6
        health = uncached.api.get("/healthz")
        assert (health.status_code, "cannot be stored" in health.text) == (503, True)
    finally:
        drafts.unlink()
    assert uncached.api.get("/healthz").is_success
    eventually(lambda: storage(uncached)["cache_bytes"] == 0 and not storage(uncached)["problem"])
    assert bits(uncached.api.result(job)) == bits(result)


@pytest.mark.slow
def test_a_full_redis_makes_room_or_says_that_it_cannot(start_server):
    server = start_server()
    api, spec = server.api, specs.wide(4)
    first = api.submit(spec)
    result = api.result(first)
    with server.ledger() as ledger:
        ledger.redis.config_set("maxmemory", ledger.redis.info()["used_memory"] + 10**7)
        for _ in range(4):  # Together they would not fit.
            assert api.run(specs.wide(4))
        too_large = api.finish(api.submit(specs.wide(30)))
        assert "Redis is full" in too_large["error"]["message"]

        ledger.redis.config_set("maxmemory", 1)
        for reply in (api.post("/v1/jobs", json=specs.tiny()), api.get("/healthz")):
            assert (reply.status_code, reply.headers["Retry-After"]) == (503, "1")
            assert "Redis is full" in reply.json()["detail"]
        assert bits(api.result(first)) == bits(result)
        api.delete(f"/v1/jobs/{too_large['id']}").raise_for_status()
        ledger.redis.config_set("maxmemory", 0)
    assert api.run(specs.tiny())


@pytest.mark.slow
def test_results_outlive_a_restart_and_even_the_loss_of_the_ledger(start_server):
    server, spec = start_server(), specs.tiny()
    job = server.api.finish(server.api.submit(spec))
    result = server.api.result(job)
    server.stop()
    server.settings["workers"] = 0
    assert server.start().api.job(job) == job
    assert bits(server.api.result(job)) == bits(result)
    server.stop()
    shutil.rmtree(server.data_dir / "valkey")
    again = server.start().api.submit(spec)
    assert again["cached"]
    assert bits(server.api.result(again)) == bits(result)


@pytest.mark.slow
def test_prune_deletes_old_jobs_and_all_that_only_they_held(start_server):
    server = start_server()
    api, shared = server.api, specs.tiny()
    old = [api.finish(api.submit(spec)) for spec in (shared, specs.ensemble(1024))]
    unfinished = api.submit(specs.endless())

    def prune(*arguments):
        return fishnet("prune", "--older-than", *arguments, data_dir=server.data_dir).stdout

    assert api.post("/v1/prune?older_than_days=1").json() == {"jobs": 0, "uploads": 0, "orphans": 0}
    (orphan := server.data_dir / "archive/results/00/00.00.npz").parent.mkdir(
        parents=True, exist_ok=True
    )
    orphan.touch()
    counts = f"2 job(s), 0 upload(s) and 1 orphan file(s) in {server.data_dir}.\n"
    assert prune(0, "--dry-run") == f"Would delete {counts}"
    assert bits(api.result(old[0]))
    assert prune(0) == f"Deleted {counts}"
    assert [job["id"] for job in api.json("/v1/jobs")["jobs"]] == [unfinished["id"]]
    api.delete(f"/v1/jobs/{unfinished['id']}")
    eventually(lambda: not list(server.data_dir.glob("archive/**/*.*")))
    assert storage(server)["archive_bytes"] == storage(server)["cache_bytes"] == 0
    with server.ledger() as ledger:
        assert not ledger.redis.keys("fishnet:blob:*")
    assert not api.submit(shared)["cached"]


@pytest.mark.slow
def test_a_data_directory_and_an_outside_ledger_keep_to_each_other(server, start_server, tmp_path):
    with server.ledger() as ledger:  # Spare databases of the shared Valkey are the outside ones.
        ledger.redis.execute_command("ACL", "SETUSER", "lab", "on", ">hush", "~*", "&*", "+@all")
    url, other = (f"{ledger.url.replace('//', '//lab:hush@')}?db={db}" for db in (1, 2))
    lab = start_server(redis=url)
    job = lab.api.finish(lab.api.submit(specs.tiny()))
    lab.stop()
    (file,) = lab.data_dir.glob("archive/results/*/*.npz")
    os.utime(file, (0, 0))
    assert "hush" not in (lab.data_dir / "ledger.json").read_text()

    prune = ("prune", "--older-than", 30)
    for command, settings, remedy in [
        (prune, {}, "give that server's URL with --redis"),
        (["serve"], {}, "give that server's URL with --redis"),
        (["worker"], {}, "give that server's URL with --redis"),
        (prune, {"redis": other}, "give that server's URL with --redis"),
        (["serve"], {"redis": url, "data_dir": tmp_path / "second"}, "another data directory"),
        (prune, {"redis": url, "data_dir": server.data_dir}, "in an embedded Valkey"),
    ]:
        refused = fishnet(
            *command, **{"data_dir": lab.data_dir, "port": 0, "workers": 0} | settings
        )
        assert (refused.returncode, remedy in refused.stderr) == (3, True), refused.stderr
    assert "and 0 orphan" in fishnet(*prune, data_dir=lab.data_dir, redis=url).stdout
    assert job["id"] in fishnet("jobs", "--redis", url, data_dir=lab.data_dir).stdout
    assert file.exists()
    assert not (lab.data_dir / "valkey").exists()


def test_a_newer_data_directory_is_refused_by_name(tmp_path):
    (tmp_path / "format.json").write_text(json.dumps({"format": datadir.FORMAT + 1}))
    refused = fishnet("serve", data_dir=tmp_path, port=0)
    assert refused.returncode == 3
    assert f"format version {datadir.FORMAT + 1}" in refused.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["format.json"]


@pytest.mark.slow
def test_a_newer_ledger_is_refused_by_name(start_server):
    server = start_server(workers=0)
    with server.ledger() as ledger:
        ledger.redis.hset("fishnet:meta", "format", ledgers.FORMAT + 1)
    worker = fishnet("worker", data_dir=server.data_dir, workers=1)
    server.stop()
    for refused in (worker, fishnet("serve", data_dir=server.data_dir, port=0, workers=0)):
        assert refused.returncode != 0
        assert f"format version {ledgers.FORMAT + 1}" in refused.stderr
