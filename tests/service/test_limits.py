"""Past a limit, the refusal names the amount, the limit and how to raise it."""

import io
import re

import numpy as np
import pytest

from fishnet_service.settings import Limits
from tests.service import specs
from tests.stacks import Server, eventually, fishnet

LIMITS = {
    "max_body_bytes": 10_000,
    "max_upload_bytes": 100_000,
    "max_nesting": 6,
    "max_sites": 1000,
    "max_gates": 10**12,
    "max_core_seconds": 100,
    "max_memory_bytes": 200 * 10**6,
    "max_result_bytes": 10**6,
    "max_queued_jobs": 3,
    "max_storage_bytes": 150_000,
    "max_requests_per_second": 4,
}
OF_AN_ANNEX = {"max_request_memory_bytes": 10**7, "max_request_seconds": 1}
OPEN_ORIGINS = {"origins": 10**5, "origin_spacing": 1, "time_steps": specs.steps(10**5)}
JSON, BINARY = {"Content-Type": "application/json"}, {"Content-Type": "application/octet-stream"}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("strict") / "data", workers=0, **LIMITS) as server:
        yield server


@pytest.fixture
def user(strict, request):
    return strict.user(re.sub(r"\W", "", request.node.name)[-60:])


def assert_refused(reply, status, limit):
    assert reply.status_code == status, reply.text
    detail = reply.json()["detail"]
    message = detail if isinstance(detail, str) else detail[0]["msg"]
    amount, named = (int(n.replace(",", "")) for n in re.findall(r"\d[\d,]*", message)[:2])
    assert amount > named == (LIMITS | OF_AN_ANNEX)[limit]
    assert f"FISHNET_{limit.upper()}" in message
    assert status != 429 or int(reply.headers["Retry-After"]) > 0


def state(rows, fill=0.0):
    np.save(file := io.BytesIO(), np.full((rows, 2), fill))
    return file.getvalue()


def test_every_limit_is_tested_and_stated(user):
    assert LIMITS.keys() == Limits.model_fields.keys() - {"cache_bytes", *OF_AN_ANNEX}
    assert LIMITS.items() <= user.json("/v1/status")["limits"].items()


@pytest.mark.parametrize("send", [bytes, lambda body: iter([body])], ids=["whole", "chunked"])
def test_a_large_body_or_upload(user, send):
    body = send(b" " * 5 * 10**6)
    assert_refused(user.post("/v1/jobs", content=body, headers=JSON), 413, "max_body_bytes")
    body = send(state(10_000))
    assert_refused(user.post("/v1/arrays", content=body, headers=BINARY), 413, "max_upload_bytes")


@pytest.mark.slow
@pytest.mark.parametrize("limit", OF_AN_ANNEX)
def test_a_request_that_takes_too_much_of_the_server(start_server, limit):
    api = start_server(workers=0, **{limit: OF_AN_ANNEX[limit]}).api
    spec = specs.tiny(state={"type": "explicit", "values": [[0, 1]] * 2 * 10**6})
    assert_refused(api.post("/v1/estimate", json=spec), 413, limit)
    assert api.submit(specs.tiny())


def test_deep_nesting_but_not_brackets_in_text(user):
    body = "[" * 4000 + "]" * 4000
    assert_refused(user.post("/v1/jobs", content=body, headers=JSON), 422, "max_nesting")
    assert user.submit(specs.tiny(name='"[' * 50))["name"] == '"[' * 50


@pytest.mark.parametrize(
    ("limit", "changes"),
    [
        ("max_sites", {"state": {"type": "thermal", "sites": 2**40}}),
        ("max_gates", {"samples": 10**15}),
        ("max_core_seconds", {"time_steps": specs.steps(3 * 10**10)}),
        ("max_result_bytes", {"time_steps": specs.steps(10**5), "record": {"every": 1}}),
        ("max_memory_bytes", specs.ensemble(1, **OPEN_ORIGINS)),
    ],
)
def test_a_job_that_is_too_large(user, limit, changes):
    assert_refused(user.post("/v1/jobs", json=specs.tiny(**changes)), 422, limit)


def test_too_many_queued_jobs_of_one_user(strict, user):
    jobs = [user.submit(specs.tiny()) for _ in range(3)]
    assert_refused(user.post("/v1/jobs", json=specs.tiny()), 429, "max_queued_jobs")
    assert strict.user("another").submit(specs.tiny())
    user.cancel(jobs[0])
    assert user.submit(specs.tiny())


def test_too_much_storage_counts_uploads_and_results_to_come(user):
    upload = user.post("/v1/arrays", content=state(6000), headers=BINARY).json()
    second = user.post("/v1/arrays", content=state(6000, 1.0), headers=BINARY)
    assert_refused(second, 429, "max_storage_bytes")
    spec = specs.tiny(time_steps=specs.steps(500), record={"every": 1})
    assert_refused(user.post("/v1/jobs", json=spec), 429, "max_storage_bytes")
    user.delete(f"/v1/arrays/{upload['id']}").raise_for_status()
    user.cancel(user.submit(spec))
    assert user.json("/v1/status")["users"].popitem()[1]["storage_bytes"] == 0


def test_too_many_requests_of_one_user(strict, user):
    refusal = next(r for r in (user.get("/v1/none") for _ in range(2000)) if r.status_code != 404)
    assert_refused(refusal, 429, "max_requests_per_second")
    assert strict.user("calm").get("/v1/jobs").is_success
    eventually(lambda: user.get("/v1/jobs").is_success)


def test_a_tokenless_server_has_no_rate_limit(start_server):
    api = start_server(workers=0, max_requests_per_second=1).api
    assert all(api.get("/v1/jobs").is_success for _ in range(100))


def test_a_bad_setting_is_named(tmp_path):
    refused = fishnet("serve", data_dir=tmp_path, port=0, workers=0, max_sites="many")
    assert refused.returncode == 3
    assert "FISHNET_MAX_SITES is 'many'" in refused.stderr
