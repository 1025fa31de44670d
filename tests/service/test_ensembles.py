"""Ensembles grow block by block, and every way to a number of samples gives the same bits."""

import io

import numpy as np
import pytest

from fishnet_client import Result
from tests.service import specs
from tests.stacks import bits, eventually


@pytest.mark.slow
def test_more_samples_compute_only_the_new_ones_and_equal_a_fresh_run(start_server, api):
    server, spec = start_server(workers=0, cache_bytes=1), specs.ensemble(1500)
    worker = server.add_worker()
    server.api.run(spec)
    # With no worker, all progress is inherited; and with no cache, it comes from the archive.
    worker.terminate()
    worker.wait()
    eventually(lambda: server.api.json("/v1/status")["storage"]["cache_bytes"] == 0)
    longer = spec | {"samples": 2100}
    job = server.api.submit(longer)
    inherited = partial(server.api, job).summary["samples"]
    assert 1000 < inherited <= 1500
    assert job["progress"] > 0.3
    whole_blocks = server.api.submit(spec | {"samples": inherited})
    server.add_worker()
    assert bits(server.api.result(job)) == bits(api.run(longer))
    assert bits(server.api.result(whole_blocks)) == bits(api.run(spec | {"samples": inherited}))


def partial(api, job):
    reply = api.get(f"/v1/jobs/{job['id']}/result", params={"partial": True, "format": "npz"})
    return reply.is_success and Result.load(io.BytesIO(reply.content))


def test_a_partial_result_is_marked_and_is_that_of_the_samples_so_far(api):
    spec = specs.ensemble(10**8, predictions=True)  # A short job would by default have none.
    job = api.submit(spec)
    so_far = eventually(lambda: partial(api, job))
    assert api.get(f"/v1/jobs/{job['id']}/result").status_code == 409
    api.cancel(job)
    assert so_far.partial
    assert "partial" in so_far.warnings[0]
    whole = api.run(spec | {"samples": so_far.summary["samples"]})
    assert not whole.partial
    assert np.all(whole["correlation_error"][-1] > 0)
    assert bits(so_far)[:2] == bits(whole)[:2]


def test_a_target_error_stops_at_the_first_block_that_meets_it_on_any_server(lab, api):
    spec = specs.ensemble(1500)
    target = api.run(spec)["correlation_error"][-1].max()
    aimed = spec | {"samples": 10**8, "target_error": target}
    result = api.run(aimed)
    assert result.summary["target_reached"]
    assert result["correlation_error"][-1].max() <= target
    assert 1000 < result.summary["samples"] <= 2560
    assert bits(lab.admin.run(aimed)) == bits(result)
    assert bits(api.run(aimed | {"samples": 10**7})) == bits(result)
    assert not api.run(aimed | {"samples": 100}).summary["target_reached"]
