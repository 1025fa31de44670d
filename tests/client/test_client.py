"""The real client against the real stack."""

import json
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import ModuleType

import numpy as np
import psutil
import pytest
import xarray as xr

from fishnet_client import (
    Client,
    FishnetError,
    Job,
    JobError,
    Result,
    ServerError,
    SpecError,
    WaitTimeoutError,
    specs,
)
from fishnet_service.api.openapi import EXAMPLES
from tests.stacks import PATIENCE, eventually, is_alive

# The Lax spectrum of a Toda chain at rest is [−2, 2], and this step lies within it.
IN_THE_SPECTRUM = {
    "state": {"type": "explicit", "values": [[0, 0]] * 8},
    "time_steps": {"type": "constant", "tau": 0.5, "steps": 2},
}


def charges_of(values, model="toda"):
    state = {"type": "explicit", "values": values}
    return {"kind": "charges", "model": {"name": model}, "state": state}


def test_the_client_imports_nothing_heavy():
    code = "import sys, fishnet_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"celery", "fastapi", "matplotlib", "numba", "pandas", "scipy", "xarray", "yaml"}
    heavy |= {"fishnet_engine", "fishnet_service", "fishnet_workers"}
    assert "pydantic" in loaded
    assert not heavy & set(loaded)


def test_a_dict_a_typed_spec_a_file_and_a_results_own_spec_are_one_job(client, spec, tmp_path):
    first = client.run(spec)
    typed = specs.Evolve(
        seed=spec["seed"],
        model=specs.Toda(),
        state=specs.Thermal(sites=16),
        time_steps=specs.Constant(dt=0.05, steps=8),
    )
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    mixed = spec | {"model": specs.Toda(), "seed": np.int64(spec["seed"])}
    for same in (typed, mixed, tmp_path / "spec.json", first.spec):
        job = client.submit(same, name="another name", tags=["and a tag"])
        assert job.cached
        assert job.result().provenance["key"] == first.provenance["key"]


def test_the_environment_names_the_server(server, spec, monkeypatch):
    monkeypatch.setenv("FISHNET_URL", server.url.removeprefix("http://") + "/")
    with Client() as client:
        assert client.url == server.url
        assert client.estimate(spec)["gates"] == 2 * 16 * 8


def test_a_token_comes_from_the_environment_and_a_closed_client_says_so(link, monkeypatch):
    monkeypatch.setenv("FISHNET_TOKEN", "secret\n")
    with Client(link.url) as client, suppress(ServerError):
        client.jobs()
    assert link.authorization == "Bearer secret"
    with pytest.raises(FishnetError, match="this client is closed"):
        client.jobs()


@pytest.mark.parametrize("kind", EXAMPLES)
def test_every_kind_exports_with_named_dimensions_and_runs_again(client, kind, tmp_path):
    result = client.run({"kind": kind, **EXAMPLES[kind]})
    assert set(result) == set(result.provenance["dimensions"])
    result.to_netcdf(tmp_path / "result.nc")
    data = xr.load_dataset(tmp_path / "result.nc", engine="h5netcdf")
    for name in result:
        result.to_csv(tmp_path / "array.csv", name)
        assert len((tmp_path / "array.csv").read_text().splitlines()) == 1 + result[name].size
        if result[name].dtype.kind != "c":
            np.testing.assert_array_equal(data[name], result[name])
    assert client.submit(result.spec).cached


def test_a_job_is_found_by_id_and_by_tag_until_it_is_deleted(client, spec, monkeypatch):
    monkeypatch.setattr("fishnet_client.client.PAGE", 2)
    tag = f"sweep {spec['seed']}"
    ids = [client.submit(spec, name=f"run {i}", tags=[tag]).id for i in range(5)]
    assert [job.id for job in client.jobs(tag=tag, limit=None)] == ids[::-1]
    assert len(client.jobs(tag=tag, limit=3)) == 3
    job = client.job(ids[0]).wait()
    assert "'run 0': succeeded" in repr(job)
    job.delete()
    with pytest.raises(ServerError) as caught:
        client.job(ids[0])
    assert caught.value.status == 404


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sampels": 3}, "sampels = 3: unknown field: did you mean samples"),
        ({"target_error": np.nan}, 'target_error = "nan": give a finite number'),
        ({"samples": {1, 2}}, "samples = .*: give a whole number"),
        ({"state": {"type": "file", "path": "nowhere.csv"}}, "cannot read 'nowhere.csv'"),
        ({"state": {"type": "explicit", "values": [[0, 0], [0]]}}, "row 1 has 1 numbers"),
    ],
)
def test_a_bad_spec_raises_with_its_cause(client, spec, change, message):
    with pytest.raises(SpecError, match=message):
        client.submit(spec | change)


def test_one_failure_does_not_lose_the_rest_of_a_map(client, spec):
    other = spec | {"state": {"type": "thermal", "sites": 10}}
    first, refused, failed, last = client.map(
        iter([spec, spec | {"samples": 0}, spec | IN_THE_SPECTRUM, other])
    )
    assert (first["final_state"].shape, last["final_state"].shape) == ((16, 2), (10, 2))
    assert refused.problems[0]["loc"] == ["body", "samples"]
    assert isinstance(failed, JobError)
    assert "spectrum" in str(failed)


def test_a_job_lost_on_the_server_does_not_lose_the_rest_of_a_map(link, spec):
    link.faults = [None, None, 404]
    with Client(link.url) as client:
        assert [type(outcome) for outcome in client.map([spec] * 2)] == [ServerError, Result]


def test_a_map_waits_for_room_in_a_full_queue(link, spec):
    link.faults = [None, 429]
    with Client(link.url, patience=0) as client:
        assert [type(result) for result in client.map([spec] * 3)] == [Result] * 3


def test_a_timeout_leaves_the_job_running_and_cancel_stops_it(client, endless):
    job = client.submit(endless)
    with pytest.raises(WaitTimeoutError, match=job.id) as caught:
        job.result(timeout=0.1)
    assert isinstance(caught.value, FishnetError)
    assert caught.value.job_id == job.id
    assert not client.job(job.id).done
    with pytest.raises(JobError, match="cancelled"):
        job.cancel().result()


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_leaves_the_job_running_and_names_it(client, endless, monkeypatch, caplog):
    monkeypatch.setattr(Job, "refresh", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        client.run(endless)
    (job,) = [job for job in client.jobs(tag="endless") if not job.done]
    assert f"client.job({job.id!r})" in caplog.text


def test_a_running_ensemble_gives_a_partial_result(client, endless):
    steps = endless["time_steps"] | {"steps": 50}
    job = client.submit(endless | {"time_steps": steps, "samples": 10**8})

    def so_far():
        with suppress(ServerError):
            return job.result(partial=True)

    result = eventually(so_far)
    assert result.partial
    assert repr(result).startswith("Partial")
    assert (result["profile_momentum_error"] > 0).all()


@pytest.mark.parametrize("watcher", ["nobody", "a terminal", "a notebook"])
def test_a_progress_bar_is_drawn_for_a_watcher_and_then_cleared(
    client, endless, capsys, monkeypatch, watcher
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: watcher == "a terminal")
    if watcher == "a notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", ModuleType("ipykernel"))
    with pytest.raises(TimeoutError):
        client.run(endless, timeout=0.1)
    out, err = capsys.readouterr()
    assert (bool(out), bool(err)) == (watcher == "a notebook", watcher == "a terminal")
    assert re.fullmatch(r"(\r.* 0% .*\r +\r)?", out + err)


@pytest.mark.parametrize(
    "index", [None, -1, np.s_[1:5:2, ::-3], np.s_[..., 2], np.s_[:, np.int8(3)]]
)
def test_a_slice_downloads_as_numpy_would_take_it(client, spec, index):
    job = client.submit(spec)
    whole = job.result()["profile_momentum"]
    expected = whole if index is None else whole[index]
    np.testing.assert_array_equal(job.array("profile_momentum", index), expected, strict=True)


def test_a_large_state_travels_in_binary(link):
    r, p = state = np.random.default_rng(0).normal(size=(2, 5000))
    spec = charges_of(state.T) | {"kind": "evolve"}
    with Client(link.url) as client:
        result = client.run(spec | {"time_steps": {"type": "constant", "dt": 0.01, "steps": 0}})
    (_, upload, binary), (_, _, body) = link.requests[:2]
    assert (upload, binary[:6]) == ("/v1/arrays", b"\x93NUMPY")
    assert len(body) < 1000
    np.testing.assert_allclose(result["final_state"], np.c_[r, p], rtol=0, atol=1e-14)


def test_rounded_spins_are_normalised_with_a_note_in_the_result(client, caplog):
    result = client.run(charges_of([[0.707, 0, 0.707]] * 4, "landau_lifshitz"))
    np.testing.assert_allclose(result.spec["state"]["values"], [[0.5**0.5, 0, 0.5**0.5]] * 4)
    assert "normalised" in caplog.text
    assert "normalised" in result.warnings[-1]


def test_a_continued_run_equals_an_unbroken_one(client, spec, tmp_path):
    half = client.run(spec)
    whole = client.run(spec | {"time_steps": spec["time_steps"] | {"steps": 16}})
    half.save(tmp_path / "half.npz")
    for state in (half.as_state(), {"type": "file", "path": tmp_path / "half.npz"}):
        continued = client.run(spec | {"state": state})
        np.testing.assert_allclose(continued["final_state"], whole["final_state"], atol=1e-12)


@pytest.mark.parametrize("fault", ["lose the answer", "cut the answer", 429, 503])
def test_retries_never_duplicate_a_job(client, link, spec, fault):
    tag = f"retried {spec['seed']}"
    with Client(link.url) as remote:
        link.faults = [fault, fault]
        job = remote.submit(spec, tags=[tag])
        link.faults = [fault]
        assert job.result()["final_state"].shape == (16, 2)
    assert [method for method, _, _ in link.requests].count("POST") == 3
    assert [found.id for found in client.jobs(tag=tag)] == [job.id]


def test_patience_ends_with_the_servers_message(link):
    link.faults = [503] * 100
    with Client(link.url, patience=0.3) as client, pytest.raises(ServerError, match="not now"):
        client.status()
    assert 1 < len(link.requests) < 10


def test_a_silent_address_is_named():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        with Client(url, patience=0) as client, pytest.raises(ServerError, match=url):
            client.jobs()


@pytest.mark.parametrize(
    "url", ["127.0.0.1:65536", "127.0.0.1:0", "127.0.0.1:-1", "ftp://a", "a..b", "a/\udcff"]
)
def test_an_impossible_address_is_refused_before_any_request(url):
    with pytest.raises(FishnetError, match=r"from 1 to 65535|no server's address"):
        Client(url)


def test_a_newer_servers_fields_are_kept(link, spec):
    link.extra_fields = {"carbon": {"grams": 1}}
    with Client(link.url) as client:
        assert client.submit(spec).wait().info["carbon"] == {"grams": 1}


def test_a_wait_survives_a_restart_of_the_server(start_server, caplog):
    server = start_server(workers=0)
    with Client(server.url, patience=60) as client, ThreadPoolExecutor() as pool:
        waiting = pool.submit(client.submit(charges_of([[0, 1]] * 4)).result, timeout=PATIENCE)
        server.stop()
        eventually(lambda: "Trying again" in caplog.text)
        server.settings["workers"] = 1
        server.start()
        assert waiting.result().summary["energy"] == pytest.approx(4 * (1 / 2 + 1))


def test_an_embedded_server_lasts_as_long_as_its_client(tmp_path):
    before = set(psutil.Process().children())
    with Client.embedded(tmp_path, workers=1) as client:
        assert client.run(charges_of([[0, 2]] * 4)).summary["energy"] == pytest.approx(12)
        (stack,) = set(psutil.Process().children()) - before
        started = [stack, *stack.children(recursive=True)]
    assert not any(map(is_alive, started))
