"""What waits, what is deleted and how many slots there are: none of them makes Redis grow."""

import time
from collections import Counter
from contextlib import suppress

import pytest

from fishnet_service.service import CHORE_SECONDS
from fishnet_workers import ledger as ledgers
from tests.service import by_hand, specs
from tests.service.specs import explicit, rough, upload
from tests.stacks import bits, eventually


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
def test_only_the_inputs_of_the_next_few_jobs_are_brought_to_redis(start_server):
    server = start_server(workers=0, cache_bytes=1)
    api, states = server.api, (rough(2**19, seed) for seed in range(12))  # 8.4 MB each
    for state in states:
        api.submit(specs.tiny(state=upload(api, state)))

    def at_hand():
        return api.json("/v1/status")["storage"]["cache_bytes"]

    with server.ledger() as ledger:
        assert by_hand.claim(ledger, "first")[1]
        # The second job's input is missing, which makes the server look ahead.
        assert not by_hand.claim(ledger, "second")[1]
        eventually(lambda: at_hand() > 25e6)
        time.sleep(3 * CHORE_SECONDS)
        assert at_hand() < 45e6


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
        with suppress(FileNotFoundError):
            return sum(p.stat().st_size for p in server.data_dir.rglob("*") if p.is_file())
        return size()

    job = server.api.finish(server.api.submit(specs.wide(60)))
    assert size() > 60e6
    server.api.delete(f"/v1/jobs/{job['id']}").raise_for_status()
    eventually(lambda: size() < 30e6)  # A running server leaves Redis's log some slack.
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
                lambda: ledger("status"),
            )
            work = sum((work_of(ledger, action) for action in actions), Counter())
            assert not work.keys() & {"hvals", "hkeys", "keys"}
            assert work["hgetall"] == 2  # the status reads the users' storage, and the totals
            found.append((work.total(), len(ledger.redis.hget("fishnet:computations", job["key"]))))
    (few_commands, few_bytes), (commands, record_bytes) = found
    assert commands < 1.2 * few_commands
    assert record_bytes < 1.2 * few_bytes


def test_many_workers_and_old_uploads_are_listed_in_batches(start_server):
    server = start_server(workers=0)
    for seed in range(130):
        upload(server.api, rough(4, seed))
    with server.ledger() as ledger:
        for number in range(500):
            by_hand.heartbeat(ledger, f"w{number}")
        assert len(ledger("workers", cursor="0")["workers"]) < 200
        assert len(ledger("old_uploads", age=0, skipped=0)) < 130
    listed = [worker["id"] for worker in server.api.json("/v1/status")["workers"]]
    assert sorted(listed) == sorted(f"w{number}" for number in range(500))
    for days, uploads in ((1, 0), (0, 130)):
        pruned = server.api.post("/v1/prune", params={"older_than_days": days}).json()
        assert pruned["uploads"] == uploads


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_clock_charges_nobody_and_ends_no_lease(start_server, step, monkeypatch):
    server = start_server(workers=0)
    server.api.submit(specs.endless())
    server.stop_chores()
    with server.ledger() as ledger:
        lease, _ = by_hand.claim(ledger, "w")
        script, now = ledgers.script, "local NOW = clock[1]"
        assert now in script("sweep")
        monkeypatch.setattr(
            ledgers, "script", lambda op: script(op).replace(now, f"{now} + {step}")
        )
        ledger._scripts.clear()
        assert lease.ask("report", progress=0.1)
        ledger("sweep")
        by_hand.heartbeat(ledger, "w")
        assert [worker["id"] for worker in ledger.workers()] == ["w"]
        assert lease.end("suspend", checkpoint=lease.write(b"checkpoint"))
        assert 0 <= ledger("status")["totals"].get("core_seconds", 0) < 5
        assert 0 <= float(ledger.redis.hget("fishnet:usage", "local")) < 5
