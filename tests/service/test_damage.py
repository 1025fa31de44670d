"""Each kind of file, damaged in each way: the server recovers, or names it and a remedy."""

import json
import os
import re
import shutil
import subprocess
from functools import partial
from itertools import product

import pytest

from fishnet_service.datadir import DataDir
from fishnet_service.stack.valkey import Valkey, socket_url
from fishnet_service.tokens import Tokens, User
from fishnet_workers.errors import SetupError
from fishnet_workers.ledger import Ledger
from tests.damages import DAMAGES, cut, empty, holed, missing, padded
from tests.service import specs
from tests.service.specs import explicit, rough, upload
from tests.stacks import AS_A_USER, FISHNET, Server, bits, eventually, fishnet

JOBS = 20


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    """The directory of a server that has accepted some jobs."""
    with Server(tmp_path_factory.mktemp("stopped") / "data", workers=0) as server:
        for _ in range(JOBS):
            server.api.submit(specs.tiny())
    return server.data_dir


@pytest.fixture
def data(stopped, tmp_path):
    return DataDir(shutil.copytree(stopped, tmp_path / "data"))


def jobs_in(data):
    with Valkey(data):
        ledger = Ledger(socket_url(data))
        try:
            return ledger("status")["jobs"]
        finally:
            ledger.close()


def ledger_file(data, ending):
    (path,) = data.valkey.glob(f"appendonlydir/*{ending}")
    return path


def test_a_server_starts_after_a_power_cut_and_keeps_what_it_cut_off(data, start_server):
    padded(ledger_file(data, "incr.aof"))
    server = start_server(data.path)
    jobs = server.api.json("/v1/jobs")["jobs"]
    assert [server.api.finish(job)["status"] for job in jobs] == ["succeeded"] * JOBS
    (copy,) = data.valkey.glob("*.cut-*")
    assert copy.read_bytes() == bytes(8192)


@pytest.mark.parametrize("zeros", [0, 3, 5000])
@pytest.mark.parametrize("written", [1, 4, 15, 40, 58, -14, -1])
def test_a_torn_last_write_is_cut_off_wherever_it_ends(data, written, zeros):
    write = b"*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDEL\r\n$12\r\nfishnet:jobs\r\n"
    write += b"*2\r\n$3\r\nDEL\r\n$1\r\nx\r\n*1\r\n$4\r\nEXEC\r\n"
    torn = write[:written] + bytes(zeros)
    with ledger_file(data, "incr.aof").open("ab") as log:
        log.write(torn)
    assert jobs_in(data) == JOBS
    assert [copy.read_bytes() for copy in data.valkey.glob("*.cut-*")] == [torn]


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("ending", ["manifest", "flushed.json"])
def test_the_notes_on_the_ledgers_files_can_be_lost(data, ending, damage):
    damage(next(data.valkey.rglob(f"*{ending}")))
    assert jobs_in(data) == JOBS


@pytest.mark.parametrize("damage", [empty, cut, holed])
def test_a_log_that_has_lost_accepted_jobs_stops_the_server_until_the_admin_agrees(data, damage):
    damage(log := ledger_file(data, "incr.aof"))
    with pytest.raises(SetupError, match=re.escape(str(log))) as refusal:
        jobs_in(data)
    os.remove(re.search(r"delete (\S+)", str(refusal.value))[1])  # noqa: PTH107
    assert (damage is not empty) <= jobs_in(data) < JOBS


@pytest.mark.parametrize(
    ("ending", "damage"), [("incr.aof", missing), *(("base.rdb", damage) for damage in DAMAGES)]
)
def test_a_ledger_beyond_repair_is_named(data, ending, damage):
    damage(path := ledger_file(data, ending))
    with pytest.raises(SetupError, match=f"{re.escape(str(path))}.*move that folder away"):
        jobs_in(data)
    data.valkey.rename(data.path / "damaged")
    assert jobs_in(data) == 0


@pytest.mark.parametrize("damage", [*DAMAGES, lambda path: path.write_text('{"a": 1}')])
def test_damaged_tokens_never_open_the_server_and_healthz_tells(tokenless, damage):
    data = DataDir(tokenless.data_dir)
    ada = tokenless.user("ada")
    damage(data.tokens)
    assert tokenless.api.get("/v1/jobs").status_code in (401, 503)
    for reply in (ada.get("/v1/jobs"), tokenless.api.get("/healthz")):
        assert reply.is_success if damage is padded else "tokens.json" in reply.json()["detail"]
    data.tokens.unlink(missing_ok=True)
    assert tokenless.user("ada").get("/v1/jobs").is_success
    assert tokenless.api.head("/healthz").status_code == 200
    data.tokens.unlink()
    data.tokens_required.unlink()
    assert tokenless.api.get("/v1/jobs").is_success


@pytest.fixture(scope="module")
def tokenless(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("tokenless") / "data", workers=0) as server:
        yield server


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_format_note_is_written_anew(data, damage):
    damage(note := data.path / "format.json")
    if damage not in (padded, missing):
        with pytest.raises(SetupError, match=r"format\.json is damaged: delete it"):
            DataDir(data.path)
        note.unlink()
    DataDir(data.path)
    assert json.loads(note.read_bytes().rstrip(b"\0")) == {"format": 1}


@pytest.mark.slow
def test_a_lost_note_of_an_outside_ledger_can_be_written_again(tokenless, start_server):
    url = f"{socket_url(DataDir(tokenless.data_dir))}?db=1"
    server = start_server(workers=0, redis=url)
    job = server.api.submit(specs.tiny())
    server.stop()
    cut(note := server.data_dir / "ledger.json")
    settings = {"data_dir": server.data_dir, "redis": url, "port": 0, "workers": 0}
    assert f"{note} is damaged: delete it" in fishnet("serve", **settings).stderr
    note.unlink()
    note.write_text(fishnet("serve", **settings).stderr.partition("write there: ")[2])
    assert server.start().api.job(job)["status"] == "queued"


@pytest.mark.slow
def test_deleted_locks_let_no_second_server_in(start_server):
    server = start_server(workers=0)
    valkey = server.valkey()
    for lock in server.data_dir.glob("*.lock"):
        lock.unlink()
    refused = fishnet("serve", data_dir=server.data_dir, port=0, workers=0)
    assert f"stop the process {server.process.pid}" in refused.stderr
    assert server.valkey() == valkey
    server.stop()
    for lock in server.data_dir.glob("*.lock"):
        padded(lock)
    server.start()


@pytest.mark.slow
def test_tokens_that_the_server_may_not_read_are_named_and_healthz_tells(tmp_path):
    server = Server(tmp_path / "data", workers=0)
    server.command = [*AS_A_USER, *FISHNET]
    with server:
        ada, tokens = server.user("ada"), DataDir(server.data_dir).tokens
        tokens.chmod(0)
        assert server.api.get("/v1/jobs").status_code == 401
        for reply in (ada.get("/v1/jobs"), server.api.get("/healthz")):
            assert (reply.status_code, "may not read its tokens.json" in reply.text) == (503, True)
        tokens.chmod(0o600)
        assert ada.get("/v1/jobs").is_success
        assert server.api.get("/healthz").is_success


@pytest.mark.parametrize(
    "name",
    [
        "format.json",
        "server.lock",
        "*.incr.aof",
        pytest.param("valkey.log", marks=pytest.mark.slow),
        pytest.param("*.manifest", marks=pytest.mark.slow),
        pytest.param("*.base.rdb", marks=pytest.mark.slow),
    ],
)
def test_a_file_that_the_server_may_not_use_is_named(data, name):
    (path,) = data.path.rglob(name)
    path.chmod(0)
    refused = fishnet("jobs", command=[*AS_A_USER, *FISHNET], data_dir=data.path)
    assert (refused.returncode, f"may not use {path}" in refused.stderr) == (3, True)
    subprocess.run(re.search("`sudo (.*)`", refused.stderr)[1], shell=True, check=True)
    assert fishnet("jobs", command=[*AS_A_USER, *FISHNET], data_dir=data.path).returncode == 0


@pytest.mark.slow
def test_a_job_whose_input_is_damaged_fails_alone_and_can_be_sent_again(start_server):
    server = start_server(workers=0, cache_bytes=1)
    api, spoilt = server.api, []
    api.submit(specs.tiny())  # The first job's inputs would be in Redis already.
    for seed, (folder, damage) in enumerate(product(("uploads", "specs"), DAMAGES)):
        values, files = rough(256, seed), partial(server.data_dir.glob, f"archive/{folder}/*/*")
        state = partial(upload, api, values) if folder == "uploads" else partial(explicit, values)
        before, spec = set(files()), specs.tiny(state=state())
        spoilt.append((api.submit(spec), spec, state))
        (file,) = set(files()) - before
        damage(file)
    sound = api.submit(specs.tiny(state=upload(api, rough(256, 99))))
    server.add_worker()
    assert api.finish(sound)["status"] == "succeeded"
    for job, spec, state in spoilt:
        assert "is damaged or gone: send it again" in api.finish(job)["error"]["message"]
        assert api.run(spec | {"state": state()})["final_state"].shape == (256, 2)


@pytest.mark.slow
def test_an_archive_that_the_server_may_not_read_is_named_and_loses_nothing(tmp_path):
    server = Server(tmp_path / "data", cache_bytes=1)
    server.command = [*AS_A_USER, *FISHNET]
    with server:
        api = server.api
        result = api.result(job := api.submit(specs.tiny()))
        eventually(lambda: api.json("/v1/status")["storage"]["cache_bytes"] == 0)
        spec = specs.tiny(state=upload(api, rough(8, 0)))
        files = list(server.data_dir.glob("archive/*/*/*"))
        for file in files:
            file.chmod(0)
        refused, waiting = api.get(f"/v1/jobs/{job['id']}/result"), api.submit(spec)
        assert (refused.status_code, "chown -R" in refused.text) == (503, True)
        eventually(lambda: all(file.name in server.log.read_text() for file in files))
        subprocess.run(["chmod", "-R", "u+rwX", server.data_dir], check=True)
        assert bits(api.result(job)) == bits(result)
        assert api.finish(waiting)["status"] == "succeeded"


@pytest.mark.slow
@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act on another user's directory")
def test_root_leaves_a_users_directory_to_that_user(start_server):
    server = start_server(workers=0)
    Tokens(DataDir(server.data_dir)).create(User("ada", admin=False))
    (server.data_dir / "tokens.lock").unlink()
    subprocess.run(["chown", "-R", "4321:4321", server.data_dir], check=True)

    def owners():
        return {(path.stat().st_uid, path.stat().st_gid) for path in server.data_dir.iterdir()}

    for command in (["status"], ["prune", "--older-than", 1], ["token", "create", "grace"]):
        assert fishnet(*command, data_dir=server.data_dir).returncode == 0
        assert owners() == {(4321, 4321)}
    server.stop()
    refused = fishnet("prune", "--older-than", 1, data_dir=server.data_dir)
    assert "sudo -u '#4321'" in refused.stderr
    assert owners() == {(4321, 4321)}
