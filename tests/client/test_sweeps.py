"""Sweeps in the shell, from Python and over HTTP, against the real stack."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from fishnet_client import Client, Result, SpecError
from fishnet_client.figures.sweep import draw_sweep
from fishnet_client.sweeps import grid
from fishnet_client.sweeps.table import Row, columns
from fishnet_commands import writing

FIXED_POINT = {
    "kind": "fixed_point",
    "model": {"name": "toda"},
    "state": {"type": "thermal", "sites": 16},
    "tau": 20,
}
"""It fails at τ = 0.25, where −τ lies within the Lax spectrum."""


def sheet(text):
    return list(csv.DictReader(io.StringIO(text)))


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("0.5, 1,2", [0.5, 1, 2]),
        ("0:0.4:0.1", [0, 0.1, 0.2, 0.3, 0.4]),
        ("1:-1:-1,7", [1, 0, -1, 7]),
        ("64:600:x2", [64, 128, 256, 512]),
        ("3:5", [3, 4, 5]),
        ("combined,brickwork", ["combined", "brickwork"]),
        ("[s1, s3],[s2]", [["s1", "s3"], ["s2"]]),
        ("{name=toda},{name=a, b=1}", [{"name": "toda"}, {"name": "a", "b": 1}]),
    ],
)
def test_values_are_read_as_typed(typed, values):
    assert grid.parse([f"a.b={typed}"]) == {"a.b": values}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["seed"], "write FIELD=V1,V2"),
        (["seed=1,,2"], "write FIELD=V1,V2"),
        (["seed=1:5:-1"], "never reaches its end"),
        (["seed=1:5:x1"], "never reaches its end"),
        (["seed=1,2,1"], "the value 1 twice"),
        (["seed=1", "Seed=2"], "each field to sweep once"),
        (["seed=0:1e12"], "at most 1000 points"),
        (["name=a,b"], "only labels a job"),
    ],
)
def test_a_bad_grid_is_refused(options, message):
    with pytest.raises(SpecError, match=message):
        grid.points(grid.parse(options))


def test_a_grid_gives_a_row_and_a_result_for_each_point(fishnet, client, spec):
    options = ["--sweep", "State.beta=0.5,2", "--sweep", "time_steps.steps=2"]
    fishnet("run", "spec.json", "--set", "state.sites=8", *options)
    rows = sheet(Path("out/sweep.csv").read_text())
    assert [(row["State.beta"], row["time_steps.steps"]) for row in rows] == [
        ("0.5", "2"),
        ("2", "2"),
    ]
    state = spec["state"] | {"sites": 8, "beta": 2}
    alone = client.run(spec | {"state": state, "time_steps": spec["time_steps"] | {"steps": 2}})
    assert Result.load(f"out/{rows[1]['folder']}").provenance == alone.provenance
    assert float(rows[1]["charge_drift"]) == alone.summary["charge_drift"]
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")

    options[1] += ",3"
    again = fishnet("run", "spec.json", "--set", "state.sites=8", *options, "--json")
    assert [row["cached"] for row in json.loads(again.stdout)["points"]] == [True, True, False]


def test_no_point_runs_if_one_is_refused(fishnet, client, spec):
    tag = f"t{spec['seed']}"
    done = fishnet("run", "spec.json", "--tag", tag, "--sweep", "state.beta=1,-1", code=2)
    assert "the point state.beta=-1 is refused" in done.stderr
    assert client.jobs(tag=tag) == []


def test_a_failed_point_is_marked_and_the_server_gives_the_same_table(fishnet, server, monkeypatch):
    monkeypatch.setattr(writing, "find_spec", lambda _: None)  # as without Matplotlib
    done = fishnet("run", "-", "--sweep", "tau=0.25,20", input=json.dumps(FIXED_POINT), code=1)
    assert "error at 0.25: " in done.stdout
    failed, sound = rows = sheet(Path("out/sweep.csv").read_text())
    assert (failed["status"], failed["log_eigenvalue_ratio"]) == ("failed", "")
    assert (sound["status"], sound.pop("folder"), failed.pop("folder")) == (
        "succeeded",
        "tau=20",
        "",
    )
    assert Path("out/sweep.png").read_bytes().startswith(b"\x89PNG")
    sweep_id = done.stdout.partition(":")[0]
    assert sheet(server.api.get(f"/v1/sweeps/{sweep_id}/table?format=csv").text) == rows
    assert server.api.json(f"/v1/sweeps/{sweep_id}")["statuses"] == {"failed": 1, "succeeded": 1}


def test_a_submitted_sweep_is_estimated_fetched_and_deleted_as_one(fishnet, client, monkeypatch):
    monkeypatch.setattr(Result, "plot", lambda _, path: path.touch())
    options = ["spec.json", "--sweep", "time_steps.steps=8,16"]
    cost = json.loads(fishnet("estimate", *options, "--json").stdout)
    assert cost["gates"] == sum(one["gates"] for one in cost["points"]) > 0
    ids = fishnet("submit", *options).stdout.split()
    sweep_id = client.job(ids[0]).info["sweep"]["id"]
    fishnet("get", sweep_id[:12])
    assert [row["job"] for row in sheet(Path("out/sweep.csv").read_text())] == ids
    fishnet("delete", sweep_id)
    assert client.jobs(sweep=sweep_id) == []


def test_a_sweep_from_python_lies_over_its_fields(client, spec):
    data = client.sweep(spec, {"state.beta": np.array([1.0, 2.0]), "state.sites": [8, 12]})
    alone = client.run(spec | {"state": spec["state"] | {"beta": 2, "sites": 8}})
    point = data.sel({"state.beta": 2, "state.sites": 8})
    assert point["charge_drift"] == alone.summary["charge_drift"]
    assert np.array_equal(point["charges"], alone["charges"])
    assert "final_state" not in data  # Its sites differ between the points.


def test_a_failed_point_is_nan_in_python(client):
    data = client.sweep(FIXED_POINT, {"tau": [0.25, 20]})
    assert list(data["status"]) == ["failed", "succeeded"]
    assert np.isnan(data["log_eigenvalue_ratio"]).values.tolist() == [True, False]


@pytest.mark.slow
def test_a_sweep_longer_than_the_queue_waits_for_room(start_server):
    server = start_server(max_queued_jobs=2)
    with Client(server.url, token="") as client:
        data = client.sweep({"kind": "dressing", "points": 21}, {"steps": range(1, 7)})
    assert set(data["status"].values) == {"succeeded"}


def test_the_server_plans_a_sweep_or_names_the_point_at_fault(server, spec):
    def plan(over):
        return server.api.post("/v1/sweeps/plan", json=spec, params={"over": over})

    planned = plan("state.beta=1,2").json()["points"]
    assert [json.loads(one["spec"])["state"]["beta"] for one in planned] == [1, 2]
    (problem,) = plan("state.beta=1,-2").json()["detail"]
    assert problem["msg"].startswith("at state.beta=-2: ")


def test_the_figure_shows_errors_predictions_warnings_and_failures():
    def row(x, value, **fields):
        numbers = {"diffusion_constant": value, "diffusion_constant_error": 0.25}
        numbers["predicted_diffusion_constant"] = 10 * x
        return Row({"x": x}, "succeeded", kind="transport", numbers=numbers, **fields)

    rows = [row(2, 7.0), row(1, 5.0, warnings=["short"]), Row({"x": 3}, "failed")]
    (axes,) = draw_sweep(rows).axes
    sound, warned = axes.containers
    assert sound.lines[2][0].get_segments()[0].tolist() == [[2, 6.75], [2, 7.25]]
    assert warned.lines[0].get_xydata().tolist() == [[1, 5]]
    assert warned.lines[0].get_markerfacecolor() == "white"
    assert any(list(line.get_ydata()[:2]) == [10, 20] for line in axes.lines)
    (cross,) = (line for line in axes.lines if line.get_label() == "failed")
    assert list(cross.get_xdata()) == [3]
    assert axes.get_ylabel() == "diffusion constant $D$ (sites²/time)"


def test_no_swept_value_becomes_a_path_or_shares_a_folder():
    folders = writing.point_folders([{"state.path": v} for v in ("../a/b", "..\\a b", "$(x)")])
    assert folders == ["0_state.path=.._a_b", "1_state.path=.._a_b", "2_state.path=_x_"]


def test_a_remark_on_a_number_goes_wherever_the_number_does():
    rows = []
    for tau in (0.25, 0.5):
        rows.append(Row({"tau": tau}, "succeeded", kind="transport", description=f"a, b tau={tau}"))
        numbers = {"diffusion_constant": tau, "drude_weight": 0.001, "predicted_drude_weight": 0.0}
        rows[-1].take(numbers | {"diffusion_note": "D is the circuit's"}, list)
    assert columns(rows)["diffusion_note"] == ["D is the circuit's"] * 2
    figure = draw_sweep(rows)
    (axes,) = figure.axes
    assert "the circuit's, not the chain's" in axes.get_ylabel()
    assert figure.get_suptitle() == "transport, a, b"


def test_a_point_without_a_diffusion_constant_has_no_remark_on_it():
    row = Row({"mu": 1}, "succeeded", kind="transport")
    row.take({"drude_weight": 0.1, "diffusion_constant": None, "diffusion_note": "D is"}, list)
    assert "diffusion_note" not in columns([row])


def test_the_folder_of_a_sweep_stands_for_its_points(fishnet):
    fishnet("run", "spec.json", "--sweep", "state.beta=1,2", "-o", "scan")
    compared = json.loads(fishnet("compare", "scan", "--json").stdout)
    assert compared["fields"] == {"state.beta": ["1", "2"]}
    assert "scan/state.beta=1" in fishnet("show", "scan", code=2).stderr
