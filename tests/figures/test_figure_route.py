"""The server draws the figure that the client would."""

import psutil

from fishnet_client.figures import render
from tests.browser.specs import ENDLESS

SPEC = {"kind": "dressing", "points": 21}


def test_server_draws_the_clients_figure_outside_the_apis_process(server):
    job = server.api.submit(SPEC)
    result = server.api.result(job)
    reply = server.api.get(f"/v1/jobs/{job['id']}/figure")
    assert reply.headers["content-type"] == "image/png"
    assert reply.content == render(result)
    loaded = " ".join(part.path for part in psutil.Process(server.process.pid).memory_maps())
    assert ("numpy" in loaded, "matplotlib" in loaded, "numba" in loaded) == (True, False, False)


def test_job_without_a_result_has_no_figure(server):
    job = server.api.submit(ENDLESS)
    server.api.cancel(job)
    reply = server.api.get(f"/v1/jobs/{job['id']}/figure")
    assert (reply.status_code, "cancelled" in reply.text) == (409, True)
    assert server.api.get("/v1/jobs/unknown/figure").status_code == 404
