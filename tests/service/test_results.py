"""Every format of a result holds the same numbers."""

import io
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.service import specs

BINARY = {"Content-Type": "application/octet-stream"}


@pytest.fixture(scope="module")
def stored(server):
    """A result too large to be read in one block, and its address."""
    job = server.api.submit(specs.wide(5))
    return server.api.result(job), f"/v1/jobs/{job['id']}/result"


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def test_json_and_npz_agree_to_the_bit(api, stored):
    result, path = stored
    body = api.json(path)
    assert {name: body[name] for name in result.metadata} == result.metadata
    assert body["arrays"].keys() == result.arrays.keys()
    for name, array in result.arrays.items():
        assert_array_equal(body["arrays"][name], array)


def test_the_format_follows_accept(api, stored):
    result, path = stored
    reply = api.get(path, headers={"Accept": "application/json;q=0.5, application/octet-stream"})
    assert_array_equal(np.load(io.BytesIO(reply.content))["time"], result["time"])
    assert api.get(f"{path}/steps", headers={"Accept": "text/csv"}).text.startswith("0\r\n1\r\n")


@pytest.mark.parametrize(
    "part", ["0:10,::2", "-1", "::-7,100:3:-3", "...,5", "3,4", "5:5", "1::40"]
)
def test_a_slice_is_numpys_in_every_format(api, stored, part):
    result, path = stored
    expected = eval(f"array[{part}]", {"array": result["profile_momentum"]})

    def get(format):
        return api.get(f"{path}/profile_momentum", params={"format": format, "slice": part})

    assert_array_equal(np.load(io.BytesIO(get("npy").content)), expected, strict=True)
    assert get("json").json() == expected.tolist()
    cells = [float(cell) for line in get("csv").text.split() for cell in line.split(",")]
    assert cells == expected.ravel().tolist()


@pytest.mark.parametrize("part", ["1,2,3", "::0", "9999", "a", "1;2", "...,..."])
def test_a_bad_slice_is_refused(api, stored, part):
    reply = api.get(f"{stored[1]}/profile_momentum", params={"slice": part})
    assert (reply.status_code, reply.json()["detail"][0]["loc"]) == (422, ["query", "slice"])


def test_an_unknown_array_is_answered_with_those_there_are(api, stored):
    reply = api.get(f"{stored[1]}/profile")
    assert reply.status_code == 404
    assert "profile_momentum" in reply.json()["detail"]


def test_in_json_complex_numbers_gain_an_axis_and_non_finite_ones_are_null(api):
    spec = specs.tiny(kind="charges", spectral_parameters=[[0.5, 1.0], [0.0, 2.0]])
    del spec["time_steps"]
    job = api.submit(spec)
    values = api.result(job)["log_transfer"]
    listed = api.json(f"/v1/jobs/{job['id']}/result/log_transfer")
    assert listed == [[value.real, value.imag] for value in values]
    lone = api.finish(api.submit(specs.ensemble(1)))
    assert api.json(f"/v1/jobs/{lone['id']}/result/correlation_error", slice="-1,:2") == [None] * 2


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, lambda a: a.astype(">f8")])
def test_an_uploaded_state_runs_as_an_explicit_one(api, layout):
    values = np.random.default_rng(0).normal(0, 0.3, (16, 2))
    upload = api.post("/v1/arrays", content=npy(layout(values)), headers=BINARY).json()
    uploaded = api.run(specs.tiny(state={"type": "uploaded", "id": upload["id"]}))
    explicit = api.run(specs.tiny(state={"type": "explicit", "values": values.tolist()}))
    assert_array_equal(uploaded["final_state"], explicit["final_state"])


class Marker:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_uploads_are_never_unpickled_nor_taken_when_cut_short(api, tmp_path):
    marker = Marker(tmp_path / "unpickled")
    for body in (npy(np.array([[marker]])), pickle.dumps(marker), npy(np.ones((4, 2)))[:-1], b""):
        assert api.post("/v1/arrays", content=body, headers=BINARY).status_code == 422
    assert not marker.path.exists()


def test_the_server_reads_no_path_that_a_request_names(api, tmp_path):
    np.save(path := tmp_path / "state.npy", np.ones((4, 2)))
    for state in ({"type": "file", "path": str(path)}, {"type": "uploaded", "id": str(path)}):
        for route in ("/v1/jobs", "/v1/estimate"):
            assert api.post(route, json=specs.tiny(state=state)).status_code == 422


def test_an_upload_stays_while_a_job_needs_it(api):
    upload = api.post("/v1/arrays", content=npy(np.zeros((17, 2))), headers=BINARY).json()
    spec = specs.endless(state={"type": "uploaded", "id": upload["id"]})
    job = api.submit(spec)
    assert api.delete(f"/v1/arrays/{upload['id']}").status_code == 409
    api.cancel(job)
    assert api.delete(f"/v1/arrays/{upload['id']}").status_code == 204
    assert "no such upload" in api.post("/v1/jobs", json=spec).text
