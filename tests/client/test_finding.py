"""A job can be told from its neighbours, found again, and gives its spec in any status."""

import json
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from fishnet_client import Client, ServerError, SpecError, specs
from fishnet_client.fields import description, spelt_out
from tests.stacks import Server, eventually

SPINS = {
    "kind": "structure_factor",
    "model": {"name": "landau_lifshitz", "regime": "easy_axis", "anisotropy": 0.5},
    "state": {"type": "thermal", "sites": 64},
    "time_steps": {"type": "constant", "tau": 0.25, "steps": 100},
}
TODA = {"kind": "charges", "model": {"name": "toda"}, "state": {"type": "thermal", "sites": 640}}
SPECS = {
    "Axis/½": SPINS,
    "axis again": SPINS | {"samples": 128, "seed": 2**63 + 1, "tags": ["paper"]},
    'a "toda" chain': TODA,
}


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    """A server with no worker, and the jobs of SPECS."""
    data = tmp_path_factory.mktemp("idle") / "data"
    with Server(data, workers=0) as server, Client(server.url, token="") as server.client:
        for name, spec in SPECS.items():
            server.client.submit(spec, name=name)
        yield server


@pytest.mark.parametrize(
    ("filters", "places"),
    [
        ({"kind": "Structure-Factor"}, [1, 0]),
        ({"model": "Toda"}, [2]),
        ({"name": "AXIS"}, [1, 0]),
        ({"name": "/½"}, [0]),
        ({"name": '"toda'}, [2]),
        ({"name": "queued"}, []),
        ({"where": {"model.anisotropy": "5e-1"}}, [1, 0]),
        ({"where": {"anisotropy": 0.5, "samples": 64}}, [0]),
        ({"where": {"state.sites": 64.0}}, [1, 0]),
        ({"where": {"Time-Steps": "constant", "regime": "easy axis"}, "tag": "paper"}, [1]),
        ({"where": {"seed": 2**63 + 1}}, [1]),
        ({"where": {"seed": 2**63}}, []),
        ({"since": date.today() - timedelta(1), "until": date.today() + timedelta(1)}, [2, 1, 0]),
        ({"since": datetime.now() + timedelta(1)}, []),
        ({"until": "2001-01-01"}, []),
    ],
)
def test_a_search_gives_the_jobs_that_meet_every_filter(idle, filters, places):
    names = [job.info["name"] for job in idle.client.jobs(**filters)]
    assert names == [list(SPECS)[place] for place in places]


def test_the_last_day_of_a_search_is_included(idle):
    (job,) = idle.client.jobs(limit=1)
    day = job.info["created_at"][:10]
    assert idle.api.json("/v1/jobs", since=day, until=day)["jobs"][0]["id"] == job.id


@pytest.mark.parametrize(
    ("filters", "message"),
    [({"where": {"anisotrpy": 1}}, "did you mean anisotropy"), ({"since": "1/2/25"}, "no date")],
)
def test_a_search_that_cannot_match_is_refused(idle, filters, message):
    with pytest.raises(SpecError, match=message):
        idle.client.jobs(**filters)


def test_a_job_is_described_by_model_state_size_and_steps(idle):
    (job,) = idle.client.jobs(where={"samples": 128})
    assert job.info["description"] == (
        "landau_lifshitz easy_axis anisotropy=0.5, thermal sites=64, constant tau=0.25 steps=100, "
        f"seed={2**63 + 1}, samples=128, observable=s3"
    )


def test_a_description_names_the_default_regime_too():
    model, state = {"name": "landau_lifshitz"}, {"type": "thermal", "sites": 8}
    spec = specs.parse_spec({"kind": "charges", "model": model, "state": state})
    assert description(spec).startswith("landau_lifshitz isotropic, thermal sites=8")


def test_a_unique_start_of_an_id_names_its_job(idle):
    jobs = [idle.client.submit(TODA) for _ in range(17)]  # Two of them share a first digit.
    assert idle.client.job(jobs[0].id[:10].upper()).id == jobs[0].id
    firsts = [job.id[0] for job in jobs]
    shared = max(firsts, key=firsts.count)
    with pytest.raises(ServerError, match="several ids begin so"):
        idle.client.job(shared)
    assert idle.api.delete(f"/v1/jobs/{shared}").status_code == 404
    for job in jobs:
        assert idle.api.delete(f"/v1/jobs/{job.id[:10]}").status_code == 204


def test_a_unique_start_of_an_id_names_its_sweep(idle):
    ids = ["sweep-ab0000000000", "sweep-ab0000000000", "sweep-ab1000000000", "sweep-a"]
    queries = [{"sweep": one, "point": '{"seed": 0}'} for one in ids]
    sent = [idle.api.post("/v1/jobs", json=TODA, params=query).json() for query in queries]
    try:
        assert idle.api.json("/v1/sweeps/sweep-ab1")["id"] == ids[2]
        for start, count in (("sweep-ab0", 2), ("sweep-a", 1), ("sweep-c", 0)):
            assert len(idle.client.jobs(sweep=start)) == count
        with pytest.raises(ServerError, match="several ids begin so"):
            idle.client.jobs(sweep="sweep-ab")
    finally:
        for job in sent:
            idle.api.delete(f"/v1/jobs/{job['id']}")


@pytest.mark.parametrize("sites", [4, 400])
def test_a_cancelled_job_keeps_its_spec_until_it_is_deleted(idle, sites):
    values = np.random.default_rng(0).normal(size=(sites, 2)).tolist()
    spec = TODA | {"state": {"type": "explicit", "values": values}}
    stored = idle.client.status()["users"]["local"]["storage_bytes"]
    job = idle.client.submit(spec).cancel()
    assert idle.client.job(job.id).spec == spelt_out(spec)
    job.delete()
    assert idle.client.status()["users"]["local"]["storage_bytes"] == stored
    eventually(lambda: not list(idle.data_dir.glob("archive/specs/*/*")))


def test_a_search_pages_through_more_jobs_than_one_call_reads(idle):
    (real,) = idle.client.jobs(model="toda")
    with idle.ledger() as ledger:
        record = json.loads(ledger.redis.hget("fishnet:jobs", real.id)) | {"finished": 1}
        copies = {
            f"{n:024x}": record | {"id": f"{n:024x}", "serial": 10**6 + n, "name": f"n{n % 999}."}
            for n in range(2500)
        }
        records = {
            key: json.dumps(copy | {"progress": 1}, separators=",:") for key, copy in copies.items()
        }
        ledger.redis.hset("fishnet:jobs", mapping=records)
        ledger.redis.zadd("fishnet:index:*:tag=many", {k: c["serial"] for k, c in copies.items()})
    found, cursor = [], ""
    while cursor is not None:
        page = idle.api.json("/v1/jobs", tag="many", name="n7.", limit=1, cursor=cursor)
        found, cursor = [*found, *(int(job["id"], 16) for job in page["jobs"])], page["next"]
    assert found == [2005, 1006, 7]


def test_notes_and_dates_stay_with_the_job_and_not_with_a_shared_result(client, spec, tmp_path):
    values = [[0.1 * spec["seed"] % 1, 0.5], [0.25, -1], [0.5, 0.125]]
    np.savetxt(tmp_path / "state.txt", values)
    noted = client.submit(spec | {"state": {"type": "file", "path": tmp_path / "state.txt"}})
    first = client.job(noted.id).result()
    plain = client.submit(spec | {"state": {"type": "explicit", "values": values}})
    second = plain.result()
    assert plain.cached
    assert first.warnings == second.warnings + noted.notes != second.warnings
    assert first.provenance == second.provenance
    assert second.job["created_at"] == plain.info["created_at"] != first.job["created_at"]
