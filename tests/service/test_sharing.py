"""Users share the workers and the results, and nothing else."""

import time

import pytest

from tests.service import specs
from tests.service.faulty_worker import PACED
from tests.stacks import bits


def test_users_get_equal_shares_however_many_jobs_they_queue(lab):
    users = {lab.user("many"): 20, lab.user("few"): 1}
    for user, count in users.items():
        for number in range(count):
            last = user.submit(specs.endless(seed=PACED + 100 * count + number))
    user.watch(last, lambda now: now["progress"] > 0)

    def naps():
        return [sum(job["progress"] for job in user.json("/v1/jobs")["jobs"]) for user in users]

    before = naps()
    while sum(gained := [b - a for a, b in zip(before, naps(), strict=True)]) < 0.03:
        time.sleep(0.2)
    assert gained[1] / sum(gained) == pytest.approx(1 / 2, abs=0.15)


@pytest.mark.slow
def test_a_small_job_passes_another_users_thousand_large_ones(lab):
    hog, other = lab.user("hog"), lab.user("other")
    large = [hog.submit(specs.endless(seed=PACED + 10_000 + n)) for n in range(1000)]
    last = hog.job(large[-1])
    assert last["queue_position"] in (999, 1000)
    assert last["waiting"] == f"number {last['queue_position']} in the queue"
    small = other.submit(specs.tiny())
    assert small["queue_position"] == 1
    assert other.finish(small)["status"] == "succeeded"
    assert hog.finish(hog.submit(specs.tiny()))["status"] == "succeeded"
    assert [job["id"] for job in hog.json("/v1/jobs", status="running")["jobs"]] == [large[0]["id"]]


def test_a_running_job_is_not_ahead_in_the_queue(lab):
    user = lab.user("lone")
    user.watch(user.submit(specs.endless(samples=10**5)), lambda now: now["status"] == "running")
    assert user.submit(specs.endless(samples=10**5))["queue_position"] == 1


def test_a_job_belongs_to_its_owner(lab):
    owner, stranger = lab.user("owner"), lab.user("stranger")
    job = owner.finish(owner.submit(specs.tiny(tags=["private"])))
    path = f"/v1/jobs/{job['id']}"
    for suffix in ("", "/events", "/result", "/result/steps"):
        assert stranger.get(path + suffix).status_code == 404
        assert owner.get(path + suffix).is_success
        assert lab.admin.get(path + suffix).is_success
    assert stranger.post(f"{path}/cancel").status_code == 404
    assert stranger.delete(path).status_code == 404
    assert stranger.post("/v1/prune", params={"older_than_days": 0}).status_code == 403
    for query in ({}, {"tag": "private"}, {"status": "succeeded"}):
        assert stranger.json("/v1/jobs", **query)["jobs"] == []
        assert job in lab.admin.json("/v1/jobs", **query)["jobs"]
    assert "owner" not in stranger.json("/v1/status")["users"]


def test_an_idempotency_key_is_its_users_own(lab):
    spec, headers = specs.tiny(), {"Idempotency-Key": "same"}
    jobs = [lab.user(name).post("/v1/jobs", json=spec, headers=headers).json() for name in "ab"]
    assert [job["owner"] for job in jobs] == ["a", "b"]


def test_identical_specs_share_one_computation_that_a_cancel_does_not_harm(lab):
    first, second, spec = lab.user("first"), lab.user("second"), specs.endless(seed=PACED + 2)
    theirs = first.watch(first.submit(spec), lambda now: now["progress"] > 0)
    ours = second.submit(spec)
    assert ours["status"] == "running"
    assert ours["progress"] > 0
    first.cancel(theirs)
    first.delete(f"/v1/jobs/{theirs['id']}").raise_for_status()
    later = second.watch(ours, lambda now: now["progress"] > ours["progress"] + 0.002)
    assert later["status"] == "running"


def test_a_shared_result_outlives_one_users_delete_and_holds_no_label(lab):
    first, second, spec = lab.user("first"), lab.user("second"), specs.tiny()
    theirs = first.submit(spec | {"name": "a secret"})
    expected, ours = bits(first.result(theirs)), second.submit(spec)
    assert ours["cached"]
    first.delete(f"/v1/jobs/{theirs['id']}").raise_for_status()
    assert bits(second.result(ours)) == expected
    assert "secret" not in second.get(f"/v1/jobs/{ours['id']}/result").text
