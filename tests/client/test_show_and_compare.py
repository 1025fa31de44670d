"""`fishnet show`, `compare`, `delete` and the search of `fishnet jobs`."""

import json
from pathlib import Path

import pytest

from fishnet_client import Result
from fishnet_client.comparison import SHARED_SEED, compare
from fishnet_commands import writing

DOOMED = {
    "kind": "fixed_point",
    "model": {"name": "toda"},
    "state": {"type": "thermal", "sites": 24},
    "tau": 0.25,
}


def test_show_explains_a_job_and_its_saved_result_alike(fishnet, client, spec):
    job = client.submit(spec, name="a\x1b[2Jb")
    job.result().save("saved.npz")
    shown, saved = (fishnet("show", one).stdout for one in (job.id[:9], "saved.npz"))
    assert shown.partition("\nspec")[2] == saved.partition("\nspec")[2]
    assert "  final_state: 16 sites × 2 component\n      The state of sample 0" in shown
    assert r"a\x1b[2Jb" in shown
    assert "finished" in saved


def test_a_failed_job_shows_its_error_and_a_spec_that_can_be_mended(fishnet, client):
    job = client.submit(DOOMED).wait()
    assert job.info["error"]["message"] in fishnet("show", job.id).stdout
    spec = fishnet("show", job.id, "--spec").stdout
    mended = fishnet("submit", "-", "--set", "tau=20", input=spec).stdout.strip()
    assert client.job(mended).result().spec == job.spec | {"tau": 20}


def test_distances_are_in_errors_of_the_difference():
    def result(seed, value, error):
        return Result({}, {"z": value, "z_error": error}, [], {"spec": {"seed": seed}})

    compared = compare([result(0, 2.0, 0.3), result(1, 1.0, 0.4), result(2, 3.0, None)])
    assert [cell["sigmas"] for cell in compared["summary"]["z"]] == [None, pytest.approx(-2), None]
    assert (compared["fields"], compared["notes"]) == ({"seed": ["0", "1", "2"]}, [])
    assert compare([result(0, 2.0, 0.3), result(0, 1.0, 0.4)])["notes"] == [SHARED_SEED]


def test_the_shell_and_the_server_compare_alike(fishnet, client, server, spec, monkeypatch):
    jobs = [client.submit(spec | {"state": spec["state"] | {"beta": b}}).wait() for b in (1, 2)]
    jobs[1].result().save("second.npz")
    compared = json.loads(fishnet("compare", jobs[0].id[:9], "second.npz", "--json").stdout)
    assert compared["fields"] == {"state.beta": ["1", "2"]}
    served = server.api.json("/v1/comparison", job=[job.id[:9] for job in jobs])
    assert all(served[part] == compared[part] for part in ("fields", "summary", "notes"))
    drawn = Path("out/compare.png").read_bytes()
    monkeypatch.setattr(writing, "find_spec", lambda _: None)  # as without Matplotlib
    assert "state.beta" in fishnet("compare", jobs[0].id, jobs[1].id).stdout
    assert Path("out/compare.png").read_bytes() == drawn


def test_failed_jobs_are_compared_by_their_specs(fishnet, client):
    ids = [client.submit(DOOMED | {"tau": tau}).wait().id for tau in (0.25, 0.5)]
    assert json.loads(fishnet("compare", *ids, "--json").stdout)["fields"] == {
        "tau": ["0.25", "0.5"]
    }
    assert "name from 2 to" in fishnet("compare", ids[0], code=2).stderr


def test_a_mistyped_id_deletes_nothing(fishnet, client, spec):
    job = client.submit(spec)
    search = ["jobs", "--model", "toda", "--where", f"seed={spec['seed']}"]
    fishnet("delete", job.id[:9], "f" * 24, code=3)
    _, row = fishnet(*search).stdout.splitlines()
    assert row.startswith(job.id)
    assert "toda, thermal sites=16 beta=1 pressure=1, constant dt=0.05 steps=8" in row
    fishnet("delete", job.id[:9])
    assert fishnet(*search).stdout == ""
