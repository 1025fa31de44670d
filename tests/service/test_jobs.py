"""The life of a job, on a server that nothing disturbs."""

import json
from concurrent.futures import ThreadPoolExecutor
from typing import get_args

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from fishnet_client import Client
from fishnet_client.specs import Spec
from tests.service import specs
from tests.stacks import bits, eventually, fishnet


def test_the_client_gets_arrays_summary_and_provenance(server):
    with Client(server.url, token="") as client:
        result = client.run(specs.ensemble(8))
    assert result["correlation"].shape == result["correlation_error"].shape
    assert result.summary["samples"] == 8
    assert result.spec["propagator"] == "combined"
    assert {"numpy", "numba", "fishnet-circuits"} <= result.provenance["versions"].keys()
    assert len(result.provenance["cpus"]) == 1


def test_a_post_answers_202_while_unfinished_and_200_once_finished(api):
    unfinished = api.post("/v1/jobs", json=specs.endless(), params={"wait": 0.05})
    assert (unfinished.status_code, unfinished.json()["error"]) == (202, None)
    assert api.get(f"{unfinished.headers['location']}/result").status_code == 409
    api.run(specs.tiny())
    finished = api.post("/v1/jobs", json=specs.tiny(), params={"wait": 60})
    assert finished.status_code == 200
    assert (finished.json()["status"], finished.json()["progress"]) == ("succeeded", 1)


def test_reordered_keys_spelt_out_defaults_and_labels_are_a_cache_hit(api):
    spec = specs.tiny()
    first = api.submit(spec)
    result = api.result(first)
    reordered = {
        name: dict(reversed(value.items())) if isinstance(value, dict) else value
        for name, value in reversed(spec.items())
    }
    spelt_out = spec | {"propagator": "combined", "samples": 1, "precision": "double"}
    for spelling in (reordered, spelt_out, result.spec, spec | {"name": "mine", "tags": ["x"]}):
        again = api.submit(spelling)
        assert (again["cached"], again["status"]) == (True, "succeeded")
        assert again["id"] != first["id"]
        assert api.result(again).provenance == result.provenance
    assert not first["cached"]
    assert not api.submit(spec | {"seed": spec["seed"] + 10**5})["cached"]


def test_an_idempotency_key_gives_the_same_job_and_only_for_the_same_spec(api):
    spec, headers = specs.tiny(), {"Idempotency-Key": "once"}
    first, second = (api.post("/v1/jobs", json=spec, headers=headers).json() for _ in range(2))
    assert first["id"] == second["id"]
    assert api.post("/v1/jobs", json=specs.tiny(), headers=headers).status_code == 409


def test_progress_moves_and_a_running_job_gives_the_time_left(api):
    job = api.submit(specs.endless())
    early = api.watch(job, lambda now: now["progress"] > 0)
    later = api.watch(job, lambda now: now["progress"] > early["progress"])
    assert later["status"] == "running"
    assert later["seconds_left"] > 100


def test_events_follow_a_job_to_its_end(api):
    job, seen = api.submit(specs.endless()), []
    with api.stream("GET", f"/v1/jobs/{job['id']}/events") as stream:
        assert stream.headers["content-type"].startswith("text/event-stream")
        for line in stream.iter_lines():
            if line.startswith("data: "):
                seen.append(json.loads(line.removeprefix("data: ")))
                if len({event["progress"] for event in seen}) == 3:
                    api.cancel(job)
    assert [event["status"] for event in seen[-2:]] == ["running", "cancelled"]


def test_cancel_stops_the_work_and_keeps_the_job_and_delete_forgets_it(server, api):
    job = api.watch(api.submit(specs.endless()), lambda now: now["progress"] > 0)
    worker = psutil.Process(next(x["pid"] for x in server.leases() if x["key"] == job["key"]))
    assert api.cancel(job)["status"] == "cancelled"
    eventually(lambda: not worker.is_running() or worker.cpu_percent(0.3) == 0)
    assert api.job(job)["status"] == "cancelled"
    assert api.delete(f"/v1/jobs/{job['id']}").status_code == 204
    assert api.get(f"/v1/jobs/{job['id']}").status_code == 404


def test_a_finished_status_is_final_whatever_cancel_races_with_it(api):
    def race(delay):
        job = api.post("/v1/jobs", json=specs.tiny(), params={"wait": delay}).json()
        return api.cancel(job)

    api.run(specs.tiny())
    with ThreadPoolExecutor(3) as pool:
        verdicts = list(pool.map(race, [0, 60, *(0.0005 * n for n in range(60))]))
    api.run(specs.tiny())
    for verdict in verdicts:
        assert api.job(verdict) == verdict == api.cancel(verdict)
        has_result = api.get(f"/v1/jobs/{verdict['id']}/result").status_code == 200
        assert has_result == (verdict["status"] == "succeeded")


def test_bad_physics_fails_the_job_with_its_cause_and_is_never_cached(api):
    spec = specs.unphysical()
    for _ in range(2):
        job = api.finish(api.submit(spec))
        assert (job["status"], job["cached"]) == ("failed", False)
        assert "spectrum" in job["error"]["message"]
    assert "spectrum" in api.get(f"/v1/jobs/{job['id']}/result").json()["detail"]


def test_a_cancelled_spec_runs_afresh(api):
    blockers = [api.submit(specs.endless()) for _ in range(2)]
    spec = specs.tiny(time_steps=specs.steps(300_000))
    if api.cancel(api.submit(spec))["status"] != "cancelled":
        pytest.skip("the job finished before it could be cancelled")
    for job in blockers:
        api.cancel(job)
    again = api.finish(api.submit(spec))
    assert (again["status"], again["cached"]) == ("succeeded", False)


@pytest.mark.parametrize(
    ("change", "place", "value", "remedy"),
    [
        ({"sampels": 3}, ["body", "sampels"], 3, "samples"),
        ({"record": {"steps": [9]}}, ["body", "record", "steps"], 9, "take more steps"),
        ({"samples": -1}, ["body", "samples"], -1, "1"),
    ],
)
def test_a_bad_spec_gets_the_field_the_value_and_a_remedy(api, change, place, value, remedy):
    reply = api.post("/v1/jobs", json=specs.tiny(**change))
    (problem,) = reply.json()["detail"]
    assert (reply.status_code, problem["loc"], problem["input"]) == (422, place, value)
    assert remedy in problem["msg"]


def test_pages_list_every_job_once_newest_first(api):
    spec = specs.tiny(tags=["paged"])
    api.run(spec | {"tags": []})
    sent = [api.submit(spec)["id"] for _ in range(7)]
    cancelled = api.cancel(api.submit(specs.endless(tags=["paged"])))["id"]
    listed, cursor = [], ""
    while cursor is not None:
        page = api.json("/v1/jobs", tag="paged", status="succeeded", limit=3, cursor=cursor)
        listed, cursor = listed + [job["id"] for job in page["jobs"]], page["next"]
    assert listed == sent[::-1]
    assert api.json("/v1/jobs", tag="paged", limit=1)["jobs"][0]["id"] == cancelled


def test_one_and_two_workers_give_identical_bits(lab, api):
    spec = specs.ensemble(4000)
    assert bits(lab.admin.run(spec)) == bits(api.run(spec))


def test_every_kind_has_an_example_that_runs_and_the_api_never_loads_numba(server, api):
    body = api.json("/openapi.json")["paths"]["/v1/jobs"]["post"]["requestBody"]
    examples = body["content"]["application/json"]["examples"]
    assert set(examples) == {s.model_fields["kind"].default for s in get_args(get_args(Spec)[0])}
    for example in examples.values():
        assert api.post("/v1/estimate", json=example["value"]).json()["core_seconds"] > 0
        job = api.submit(example["value"])
        eventually(lambda: api.job(job, wait=5)["finished_at"], 280)  # noqa: B023
        assert api.result(job).summary
        if "samples" in example["value"]:
            more = api.submit(example["value"] | {"samples": 10**9})
            eventually(lambda: api.get(f"/v1/jobs/{more['id']}/result?partial=true").is_success)  # noqa: B023
            api.cancel(more)
    if psutil.LINUX:
        (worker,) = api.json("/v1/status")["workers"]
        assert loads_numba(worker["pid"])
        assert not loads_numba(server.process.pid)


def loads_numba(pid):
    return any("llvmlite" in mapped.path for mapped in psutil.Process(pid).memory_maps())


def test_an_estimate_counts_gates_and_bytes(api):
    spec = specs.wide(2)
    estimate, result = api.post("/v1/estimate", json=spec).json(), api.run(spec)
    assert estimate["gates"] == 2 * 4096 * spec["time_steps"]["steps"]
    size = sum(array.nbytes for array in result.arrays.values())
    assert estimate["result_bytes"] == pytest.approx(size, rel=0.05)
    assert estimate["memory_bytes"] > size


def test_metrics_logs_and_status_tell_of_a_job(server, api):
    def metrics():
        families = text_string_to_metric_families(api.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    spec, before = specs.tiny(), metrics()
    job = api.finish(api.submit(spec))
    api.submit(spec)
    gained = {name: value - before.get(name, 0) for name, value in metrics().items()}
    assert gained["fishnet_jobs_finished_total", "succeeded"] == 2
    assert gained["fishnet_cache_hits_total",] == 1
    for event in ("job accepted", "job succeeded"):
        eventually(lambda: any(job["id"] in line["jobs"] for line in server.events(event)))  # noqa: B023
    report = fishnet("status", data_dir=server.data_dir).stdout
    assert "of 2 slots busy" in report
    assert "Queue: 0 running, 0 queued" in report
    assert "archived" in report
