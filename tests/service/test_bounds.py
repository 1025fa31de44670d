"""What waits, what is deleted and how many slots there are: none of them makes Redis grow."""

from collections import Counter

import pytest

from tests.service import by_hand, specs
from tests.service.specs import explicit, rough, upload
from tests.stacks import bits


@pytest.mark.slow
def test_queued_uploads_and_specs_wait_on_disk_and_count_against_their_owner(start_server, api):
    server = start_server(workers=0, cache_bytes=1)
    ada, states = server.user("ada"), [rough(2**16, seed) for seed in range(12)]
    with server.ledger() as ledger:
        before = ledger.redis.info()["used_memory"]
        jobs = [ada.submit(specs.tiny(state=upload(ada, state))) for state in states]
        uploaded = ada.json("/v1/status")["users"]["ada"]["storage_bytes"]
        written = [specs.tiny(state=explicit(state[: 2**14])) for state in states[:6]]
        jobs += [ada.submit(spec) for spec in written]
        # Only the first job's megabyte is at hand, of the sixteen that wait.
        assert ledger.redis.info()["used_memory"] - before < 4e6
    digits = 6 * 2**15 * 17
    assert ada.json("/v1/status")["users"]["ada"]["storage_bytes"] > uploaded + digits
    server.add_worker()
    assert {ada.finish(job)["status"] for job in jobs} == {"succeeded"}
    assert bits(ada.result(jobs[-1])) == bits(api.run(written[-1]))


@pytest.mark.slow
def test_deleting_an_upload_tells_nothing_of_another_users_job(start_server):
    server = start_server(workers=0)
    ada, grace = server.user("ada"), server.user("grace")
    state = upload(ada, rough(8, 0))
    job = grace.submit(specs.tiny(state=upload(grace, rough(8, 0))))
    assert ada.delete(f"/v1/arrays/{state['id']}").status_code == 204
    assert ada.json("/v1/status")["users"]["ada"]["storage_bytes"] == 0
    assert grace.delete(f"/v1/arrays/{state['id']}").status_code == 409

    # Nor does naming it: an upload that only others hold looks like one that nobody does.
    unknown = {"type": "uploaded", "id": "0" * 64}
    for route in ("/v1/jobs", "/v1/estimate"):
        replies = [ada.post(route, json=specs.tiny(state=named)) for named in (state, unknown)]
        assert [reply.status_code for reply in replies] == [422, 422]
        assert len({reply.json()["detail"][0]["msg"] for reply in replies}) == 1
    server.add_worker()
    assert grace.finish(job)["status"] == "succeeded"


@pytest.mark.slow
def test_deleting_large_results_gives_the_disk_back(start_server):
    server = start_server()

    def size():
        return sum(path.stat().st_size for path in server.data_dir.rglob("*") if path.is_file())

    job = server.api.finish(server.api.submit(specs.wide(60)))
    assert size() > 60e6
    server.api.delete(f"/v1/jobs/{job['id']}").raise_for_status()
    server.stop()
    assert size() < 1e6


def work_of(ledger, action):
    """The commands that Redis runs for an action."""
    ledger.redis.config_resetstat()
    action()
    counts = ledger.redis.info("commandstats")
    return Counter({name.removeprefix("cmdstat_"): row["calls"] for name, row in counts.items()})


def test_no_script_does_more_with_more_leases(start_server):
    server = start_server(workers=0)
    job = server.api.submit(specs.ensemble(10**7))
    server.stop_chores()
    with server.ledger() as ledger:
        leases, found = [], []
        for count in (8, 512):
            leases += [by_hand.claim(ledger, f"w{n}")[0] for n in range(len(leases), count)]
            last, name = leases[-1], f"w{count - 1}"
            actions = (
                lambda: last.ask("report", progress=0.5),  # noqa: B023
                lambda: ledger("job", id=job["id"]),
                lambda: last.end("suspend", checkpoint=last.write(b"checkpoint")),  # noqa: B023
                lambda: last.claim(known=job["key"]),  # noqa: B023
                lambda: by_hand.heartbeat(ledger, name),  # noqa: B023
                lambda: ledger("sweep"),
            )
            work = sum((work_of(ledger, action) for action in actions), Counter())
            assert not work.keys() & {"hgetall", "hvals", "hkeys", "keys"}
            found.append((work.total(), len(ledger.redis.hget("fishnet:computations", job["key"]))))
    (few_commands, few_bytes), (commands, record_bytes) = found
    assert commands < 1.2 * few_commands
    assert record_bytes < 1.2 * few_bytes


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_clock_charges_nobody(start_server, step):
    server = start_server(workers=0)
    server.api.submit(specs.endless())
    server.stop_chores()
    with server.ledger() as ledger:
        lease, _ = by_hand.claim(ledger, "w", lease=7200)
        # To the ledger, a clock that steps is a past that lies that much further back.
        ledger.redis.hincrbyfloat("fishnet:meta", "swept", -step)
        assert lease.ask("report", progress=0.1)
        ledger("sweep")
        assert lease.end("suspend", checkpoint=lease.write(b"checkpoint"))
        assert 0 <= ledger("status")["totals"].get("core_seconds", 0) < 5
        assert 0 <= float(ledger.redis.hget("fishnet:usage", "local")) < 5
