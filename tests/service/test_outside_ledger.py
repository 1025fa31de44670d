"""A Redis that somebody else has set up: its users' rights, and whether it keeps a log."""

import pytest

from tests.service import specs
from tests.stacks import Server, fishnet


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    """Spare databases of this server's Valkey are the outside ones."""
    folder = tmp_path_factory.mktemp("outside") / "data"
    with Server(folder, workers=0) as host, host.ledger() as ledger:
        yield ledger


def grant(outside, *rights, database):
    outside.redis.execute_command("ACL", "SETUSER", "lab", "reset", "on", ">hush", *rights)
    return f"{outside.url.replace('//', '//lab:hush@')}?db={database}"


def test_missing_channel_rights_are_named_with_a_remedy_that_works(outside, start_server, tmp_path):
    url = grant(outside, "~*", "+@all", database=1)
    refused = fishnet("serve", redis=url, data_dir=tmp_path / "data", port=0, workers=0)
    assert refused.returncode == 3
    grant(outside, *refused.stderr.partition("ACL SETUSER NAME ")[2].split(), database=1)
    assert start_server(redis=url).api.run(specs.tiny())


def test_a_script_that_fails_half_way_harms_no_other_job(outside, start_server):
    api = start_server(workers=0, redis=grant(outside, "~*", "&*", "+@all", database=2)).api
    sound = [api.submit(specs.tiny())]
    for taken in ("resetchannels", "-sadd", "-set"):
        outside.redis.execute_command("ACL", "SETUSER", "lab", taken)
        reply = api.post("/v1/jobs", json=specs.tiny())
        assert reply.status_code == (202 if taken == "resetchannels" else 503)
        outside.redis.execute_command("ACL", "SETUSER", "lab", "&*", "+@all")
        sound.append(api.submit(specs.tiny()))
        listed = {job["id"]: job["status"] for job in api.json("/v1/jobs")["jobs"]}
        assert {listed[job["id"]] for job in sound} == {"queued"}


def test_a_half_written_job_fails_alone_and_can_be_sent_again(start_server):
    server = start_server(workers=0)
    api, spec = server.api, specs.tiny()
    before, torn, after = (api.submit(one) for one in (specs.tiny(), spec, specs.tiny()))
    with server.ledger() as ledger:  # as if the script had ended before it saved the computation
        ledger.redis.hdel("fishnet:computations", torn["key"])
        for book in ("queue", "unstarted"):
            ledger.redis.zrem(f"fishnet:{book}:local", torn["key"])
    listed = {job["id"]: job for job in api.json("/v1/jobs")["jobs"]}
    assert "send its spec again" in listed[torn["id"]]["error"]["message"]
    server.add_worker()
    assert [api.finish(job)["status"] for job in (before, after)] == ["succeeded"] * 2
    assert api.delete(f"/v1/jobs/{torn['id']}").is_success
    assert api.run(spec)


def test_a_redis_without_a_log_gets_a_warning(outside, start_server):
    outside.redis.config_set("appendonly", "no")
    server = start_server(workers=0, redis=grant(outside, "~*", "&*", "+@all", database=3))
    (warning,) = server.events("Redis will lose jobs if it stops")
    assert "appendonly" in warning["remedy"]
