"""Workers that die, stall, fall silent or are broken, and the jobs that outlive them."""

import signal
import time

import psutil
import pytest
from filelock import FileLock

from fishnet_workers import kinds
from fishnet_workers.ledger import TIMEOUT
from tests.service import by_hand, specs
from tests.service import faulty_worker as faulty
from tests.stacks import PATIENCE, bits, eventually, is_alive


def retries(lab, job):
    return [line for line in lab.events("shard retried") if job["id"] in line["jobs"]]


def holder(lab, job):
    def find():
        pids = [lease["pid"] for lease in lab.leases() if lease["key"] == job["key"]]
        return [p for p in lab.processes() if p.pid in pids]

    return eventually(find)[0]


@pytest.mark.parametrize(("seed", "reason"), [(faulty.POISON, "killed"), (faulty.BUGGY, "a bug")])
def test_a_task_that_keeps_dying_fails_its_job_and_others_go_on(lab, seed, reason):
    poisoned, other = lab.admin.submit(specs.tiny(seed=seed)), lab.admin.submit(specs.tiny())
    message = lab.admin.finish(poisoned)["error"]["message"]
    assert "died 5 times" in message
    assert reason in message
    assert lab.admin.finish(other)["status"] == "succeeded"
    assert lab.admin.run(specs.tiny())


def test_deaths_between_checkpoints_never_add_up_and_work_resumes_from_them(lab):
    job = lab.admin.submit(specs.endless(seed=faulty.PACED))
    for death in range(6):
        reached = lab.admin.job(job)["progress"]
        lab.admin.watch(job, lambda now: now["progress"] > reached + 0.003)  # noqa: B023
        while len(retries(lab, job)) == death:  # A kill between two leases is no death.
            victim = holder(lab, job)
            victim.kill()
            eventually(lambda: holder(lab, job) != victim)  # noqa: B023
    assert lab.admin.job(job)["status"] == "running"
    assert all(line["from_checkpoint"] for line in retries(lab, job))


def test_a_process_that_runs_without_progress_is_replaced(lab, api):
    spec = specs.tiny(seed=faulty.SPINS_ONCE)
    job = lab.admin.submit(spec)
    assert bits(lab.admin.result(job)) == bits(api.run(spec))
    assert retries(lab, job)


def test_a_halted_process_loses_its_lease(lab, unbroken):
    job = lab.admin.watch(lab.admin.submit(specs.LONG), lambda now: now["progress"] > 0)
    holder(lab, job).suspend()
    assert bits(lab.admin.result(job)) == unbroken


@pytest.mark.slow
def test_a_process_that_is_halted_between_leases_is_replaced(lab):
    eventually(lambda: not lab.leases())
    (idle,) = eventually(psutil.Process(lab.worker.pid).children)
    idle.suspend()
    assert lab.admin.run(specs.tiny())
    assert not is_alive(idle)


def test_cancel_frees_a_slot_even_from_a_call_that_never_returns(lab):
    job = lab.admin.submit(specs.tiny(seed=faulty.SPINS))
    stuck = holder(lab, job)
    lab.admin.cancel(job)
    eventually(lambda: not is_alive(stuck))
    assert lab.admin.run(specs.tiny())


def test_waiting_for_a_kernel_outlasts_every_timeout_and_costs_nothing(lab):
    with lab.ledger() as ledger, FileLock(lab.data_dir / "kernel.lock"):
        spent = ledger("status")["totals"]["core_seconds"]
        job = lab.admin.submit(specs.tiny(seed=faulty.COMPILES))
        lab.admin.watch(job, lambda now: "compiling" in (now["waiting"] or ""))
        # Longer than the lease, the stall limit, the slice and the broker's socket timeout.
        time.sleep(TIMEOUT + 2)
    assert lab.admin.finish(job)["status"] == "succeeded"
    assert not retries(lab, job)
    with lab.ledger() as ledger:
        assert ledger("status")["totals"]["core_seconds"] - spent < TIMEOUT


@pytest.mark.slow
def test_a_job_that_outlasts_every_timeout_runs_once(start_server):
    server = start_server(workers=0, slice_seconds=600, lease_seconds=3, stall_seconds=3)
    server.add_worker(2, command=faulty.COMMAND)
    job = server.api.submit(specs.endless(seed=faulty.PACED))
    (first,) = eventually(server.leases)
    time.sleep(TIMEOUT + 2)
    assert [lease["token"] for lease in server.leases()] == [first["token"]]
    assert server.api.job(job)["progress"] > 0


@pytest.mark.slow
def test_a_late_answer_is_ignored_and_a_broken_host_fails_no_job(start_server, api):
    server, spec = start_server(workers=0), specs.tiny()
    job = server.api.submit(spec)
    with server.ledger() as ledger:
        late, shard = by_hand.claim(ledger, "late", lease=3)
        assert shard["key"] == job["key"]
        eventually(lambda: not server.leases())
        assert not late.end("succeed", result=late.write_artifact(b"wrong"))
        assert not late.fail("too late")
    server.add_worker(command=faulty.COMMAND)
    assert bits(server.api.result(job)) == bits(api.run(spec))

    server.add_worker(2, command=faulty.COMMAND, fault="broken host")
    eventually(lambda: server.api.json("/v1/status")["queue"]["slots"] == 3)
    jobs = [server.api.submit(specs.tiny(time_steps=specs.steps(20_000))) for _ in range(8)]
    assert {server.api.finish(job)["status"] for job in jobs} == {"succeeded"}
    assert any(retries(server, job) for job in jobs)


def test_a_silent_workers_job_goes_on_and_it_takes_work_again(lab):
    job = lab.admin.submit(specs.endless(seed=faulty.PACED + 1))
    frozen = [psutil.Process(lab.worker.pid), holder(lab, job)]
    try:
        for process in frozen:
            process.suspend()
        lab.admin.watch(job, lambda now: "no worker is up" in (now["waiting"] or ""))
        eventually(lambda: not lab.leases())
        reached = lab.admin.job(job)["progress"]
    finally:
        for process in reversed(frozen):
            process.resume()
    lab.admin.watch(job, lambda now: now["progress"] > reached + 0.002)


def test_without_a_fit_worker_a_job_says_so_and_can_be_cancelled(start_server):
    server, spec = start_server(workers=0), specs.tiny()
    other = server.add_worker(command=faulty.COMMAND, fault="other numerics")
    job = server.api.submit(spec)
    (complaint,) = eventually(lambda: server.events("this worker takes no work"))
    assert f"numerics version is {kinds.NUMERICS_VERSION + 1}" in complaint["cause"]
    with server.ledger() as ledger:
        eventually(lambda: b'"ready"' in ledger.redis.hvals("fishnet:workers")[0])
    assert [w["state"] for w in server.api.json("/v1/status")["workers"]] == ["incompatible"]
    waiting = server.api.job(job, wait=1)
    assert waiting["status"] == "queued"
    assert "no worker is up" in waiting["waiting"]
    assert not server.events("worker is ready")
    assert server.api.cancel(job)["status"] == "cancelled"
    other.send_signal(signal.SIGTERM)
    assert other.wait(PATIENCE) == 0

    again = server.api.submit(spec)
    assert server.add_worker(idle_exit=2).wait(PATIENCE) == 0
    assert server.api.job(job)["status"] == "cancelled"
    assert (server.api.job(again)["status"], again["cached"]) == ("succeeded", False)
