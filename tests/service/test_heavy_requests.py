"""Work that grows with a spec or a result takes neither the time nor the memory of the API."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from fishnet_service.api.annex import PLACES
from tests.service import specs
from tests.stacks import Server, eventually, is_alive


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("heavy") / "data") as server:
        server.api.run(specs.tiny())
        yield server


def annexes(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if is_alive(child) and "annex" in "".join(child.cmdline())]


@contextmanager
def staying_small(server):
    def peak():
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])

    before = peak() if psutil.LINUX else None
    yield
    assert before is None or peak() - before < 30e6


@pytest.mark.slow
def test_large_bodies_are_read_elsewhere_and_their_answers_are_the_same(own):
    values = [[0, 0.5], [0.25, 0]] * 150_000
    explicit = specs.tiny(state={"type": "explicit", "values": values})
    taus = specs.tiny(time_steps={"type": "sequence", "taus": [20.0] * 10**6})
    with staying_small(own):
        estimates = [own.api.post("/v1/estimate", json=spec) for spec in (explicit, taus)]
        thermal = specs.tiny(state={"type": "thermal", "sites": len(values)})
        like_it = own.api.post("/v1/estimate", json=thermal).json()
        assert estimates[0].json()["gates"] == like_it["gates"]
        assert estimates[1].is_success, estimates[1].text
        refused = own.api.post("/v1/jobs", json=explicit | {"sede": 1})
        assert (refused.status_code, refused.json()["detail"][0]["loc"][-1]) == (422, "sede")
        job = own.api.post("/v1/jobs?wait=60", json=explicit).json()
        assert job["status"] == "succeeded"
        stored = own.api.json(f"/v1/jobs/{job['id']}/result", arrays=False)
        assert stored["provenance"]["spec"]["state"]["values"] == values
    assert annexes(own)


@pytest.mark.slow
def test_a_partial_result_and_its_figure_are_made_elsewhere(own):
    spec = specs.ensemble(10**6, time_steps=specs.steps(3000), record={"every": 1}, fourier={})
    job = own.api.submit(spec)
    path, so_far = f"/v1/jobs/{job['id']}", {"partial": True}
    with staying_small(own):
        eventually(lambda: own.api.get(f"{path}/result/steps", params=so_far).is_success)
        assert own.api.json(f"{path}/result/steps", slice="-1", **so_far) == 3000
        assert own.api.get(f"{path}/figure", params=so_far).content.startswith(b"\x89PNG")
    own.api.cancel(job)


def test_one_user_cannot_take_every_place(own):
    ada, grace = own.user("ada"), own.user("grace")
    spec = specs.tiny(state={"type": "explicit", "values": [[0, 0.5]] * 50_000})
    for annex in annexes(own):
        annex.kill()
    eventually(lambda: not annexes(own))
    assert ada.post("/v1/estimate", json=spec).is_success
    (stuck,) = annexes(own)
    stuck.suspend()
    with ThreadPoolExecutor(4) as pool:
        try:
            waiting = [pool.submit(ada.post, "/v1/estimate", json=spec) for _ in range(4)]
            time.sleep(2)  # for them to arrive
            assert grace.post("/v1/estimate", json=spec).is_success
            assert grace.get("/healthz").is_success
            assert len(annexes(own)) == PLACES
            assert not any(request.done() for request in waiting)
        finally:
            stuck.kill()
        assert sorted(request.result().status_code for request in waiting) == [200, 200, 200, 503]
