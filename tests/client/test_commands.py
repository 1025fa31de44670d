"""The `fishnet` command against the real stack."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fishnet_client import Result
from fishnet_commands.spec_options import read_spec
from fishnet_service import examples
from tests import stacks


def test_run_writes_arrays_metadata_and_a_figure(fishnet):
    assert "charge_drift" in fishnet("run", "spec.json", "-o", "new/folder").stdout
    result = Result.load("new/folder/result.npz")
    assert json.loads(Path("new/folder/result.json").read_text()) == result.metadata
    assert Path("new/folder/result.png").read_bytes().startswith(b"\x89PNG")
    assert "from the cache" in fishnet("run", "new/folder/result.json").stdout
    fishnet("plot", "new/folder", "-o", "figure.pdf")
    assert Path("figure.pdf").read_bytes().startswith(b"%PDF")


def test_a_tilde_that_the_shell_left_means_home(fishnet, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    fishnet("run", "spec.json", "--out=~/run")
    assert len(list(Path("home/run").glob("result.*"))) == 3
    Path("home/figures.old").mkdir()
    fishnet("plot", "~/run", "--out=~/figures.old")
    assert Path("home/figures.old/result.png").is_file()


def test_submit_jobs_and_get_follow_one_job(fishnet, spec):
    tag = f"t{spec['seed']}"
    job_id = fishnet("submit", "-", "--tag", tag, "--name", "a\x1b[2Jb", input=json.dumps(spec))
    job_id = job_id.stdout.strip()
    answer = json.loads(fishnet("get", job_id, "--json").stdout)
    assert answer["provenance"]["spec"]["seed"] == spec["seed"]
    assert all(Path(file).exists() for file in answer["files"])
    _, row = fishnet("jobs", "--tag", tag).stdout.splitlines()
    assert row.split()[:3] == [job_id, "evolve", "succeeded"]
    assert r"a\x1b[2Jb" in row


@pytest.mark.parametrize(
    ("changes", "path", "value"),
    [
        (["Time-Steps.steps=1e1"], ["time_steps", "steps"], 10),
        (["time_steps.dt=", "time_steps.tau=-20"], ["time_steps", "tau"], -20),
        (
            ["record.observables=[stretch, energy]"],
            ["record", "observables"],
            ["energy", "stretch"],
        ),
        (["state={type=thermal, sites=6}", "name=2026"], ["state", "sites"], 6),
    ],
)
def test_set_changes_the_spec(fishnet, client, changes, path, value):
    job_id = fishnet("submit", "spec.json", *(f"--set={change}" for change in changes)).stdout
    assert client.job(job_id).result().spec[path[0]][path[1]] == value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("{type=file, path=T=0.5/result.npz}", {"type": "file", "path": "T=0.5/result.npz"}),
        ("[T=1, 'a, b=2']", ["T=1", "a, b=2"]),
        (
            '{a=[x=1, {b = y=2}], c: z=3, "d"="{e=}"}',
            {"a": ["x=1", {"b": "y=2"}], "c": "z=3", "d": "{e=}"},
        ),
    ],
)
def test_set_keeps_an_equals_sign_in_a_value(text, value):
    assert read_spec("toda_charges", [f"field={text}"])["field"] == value


def test_options_come_from_the_environment(fishnet):
    settings = {"name": "n", "tag": "two words", "workers": "0", "json": "1"}
    job = json.loads(fishnet("run", "spec.json", **settings).stdout)["job"]
    assert (job["name"], job["tags"]) == ("n", ["two words"])
    assert json.loads(fishnet("jobs", **settings).stdout) == [job]
    assert json.loads(fishnet("jobs", status="failed", **settings).stdout) == []
    assert "--limit" in fishnet("jobs", limit="0", code=2, **settings).stdout
    fishnet("plot", "out", figure="figure.svg")
    assert Path("figure.svg").exists()


@pytest.mark.parametrize("command", [["status"], ["prune", "--older-than=9", "--dry-run"]])
def test_a_typed_directory_goes_before_the_url_for_an_admin(fishnet, server, command):
    assert "mistyped" in fishnet(*command, "--data-dir=mistyped", code=3).stderr
    assert not Path("mistyped").exists()
    assert "two servers" in fishnet(*command, "--data-dir=.", "--url", server.url, code=2).stderr


def test_a_user_is_told_that_the_url_goes_before_a_typed_directory(fishnet):
    assert "--data-dir is not" in fishnet("jobs", "--data-dir=unused").stderr


def test_a_mistyped_directory_is_named_and_not_created(tmp_path):
    data = tmp_path / "mistyped"
    for command in (["jobs"], ["token", "list"], ["worker", "--idle-exit=0"]):
        done = stacks.fishnet(*command, data_dir=data, workers=0)
        assert done.returncode != 0
        assert "check --data-dir" in done.stderr
        assert "worker is ready" not in done.stderr
    assert not data.exists()


def test_a_state_file_is_found_beside_its_spec_and_its_note_is_shown(fishnet):
    Path("folder").mkdir()
    Path("folder/spins.csv").write_text("Sz;Sx;Sy\n" + "0,58;0,58;0,58\n" * 4)
    Path("folder/spec.yaml").write_text(
        "kind: charges\nmodel: {name: Landau-Lifshitz}\nstate: {type: file, path: spins.csv}"
    )
    assert fishnet("run", "folder/spec.yaml").output.count("normalised") == 1
    np.testing.assert_allclose(Result.load("out/result.npz").spec["state"]["values"], 3**-0.5)


def test_examples_are_listed_printed_and_taken_by_name(fishnet):
    assert [line.split()[0] for line in fishnet("example").stdout.splitlines()] == examples.names()
    assert fishnet("example", "Toda-Charges").stdout == examples.text("toda_charges")
    assert "size of the result" in fishnet("estimate", "toda_charges").stdout


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["run", "missing.toml"], 2, "cannot read 'missing.toml'"),
        (["run", "toda_chrges"], 2, "did you mean toda_charges"),
        (["run", "spec.json", "--set", "sampels=2"], 2, "did you mean samples"),
        (["run", "spec.json", "--set", "samples"], 2, "write FIELD=VALUE"),
        (["run", "spec.json", "--set", "seed.x=1"], 2, "seed has no fields"),
        (["run", "spec.json", "-o", "spec.json/out"], 2, "cannot write in"),
        (["plot", "spec.json"], 2, "no Fishnet result"),
        (["plot", "spec.json", "-o", "a.pgf"], 2, "end its name in .png"),
        (["get", "unknown"], 3, "unknown"),
        (["get", "\udcff"], 3, "you have no job"),
        (["jobs", "--tag", "\udcff"], 2, "UTF-8"),
        (["submit", "spec.json", "--tag", "\udcff"], 2, "tags"),
        (["run"], 2, "Missing argument"),
        (["nonsense"], 2, "No such command"),
        (["run", "spec.json", "--set=time_steps.dt=", "--set=time_steps.tau=0.1"], 1, "spectrum"),
    ],
)
def test_exit_codes_tell_failures_apart(fishnet, arguments, code, message):
    done = fishnet(*arguments, "--json", code=code)
    assert message in done.stderr
    assert message in json.loads(done.stdout)["error"]["message"]
    assert not Path("out").exists()


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_leaves_the_job_running_and_says_how_to_get_it_back(fishnet, client, endless):
    Path("spec.json").write_text(json.dumps(endless))
    with subprocess.Popen(
        [*stacks.FISHNET, "run", "spec.json"],
        env=stacks.environment(url=client.url),
        stderr=subprocess.PIPE,
        text=True,
    ) as command:
        (job,) = stacks.eventually(lambda: client.jobs(tag="endless", status="running"))
        stacks.eventually(lambda: job.refresh().progress)
        command.send_signal(signal.SIGINT)
        _, told = command.communicate()
    assert command.returncode == 130
    assert f"fishnet get {job.id}" in told
    assert not job.refresh().done
    assert "cancelled" in fishnet("cancel", job.id).stdout
    fishnet("get", job.id, code=4)


def test_without_a_url_commands_share_this_machines_data_directory(tmp_path):
    data = tmp_path / "data"
    submitted = stacks.fishnet("submit", "toda_charges", "--data-dir", data)
    assert "no worker is up" in submitted.stderr
    stacks.fishnet("get", submitted.stdout.strip(), data_dir=data, workers=1, out=tmp_path / "out")
    assert Result.load(tmp_path / "out/result.npz")["spectrum"].shape == (512,)


def test_help_imports_nothing_heavy():
    code = "import sys, fishnet_service.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in loaded
    assert not {"celery", "fastapi", "httpx", "matplotlib", "numpy", "redis"} & set(loaded)


def test_the_lone_client_runs_a_servers_example_and_has_it_drawn_there(server, tmp_path):
    absent = ["fishnet_service", "fishnet_workers", "fishnet_engine", "matplotlib", "numba"]
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({absent}));"
        "from fishnet_commands import main; main()"
    )

    def light(*arguments):
        command = [sys.executable, "-c", code, "run", "toda_charges", *arguments]
        options = {"cwd": tmp_path, "env": stacks.environment(), "capture_output": True}
        return subprocess.run(command, text=True, **options)

    assert light("--url", server.url, "--set", "state={type=thermal, sites=8}").returncode == 0
    assert Result.load(tmp_path / "out/result.npz")["spectrum"].shape == (8,)
    assert (tmp_path / "out/result.png").read_bytes().startswith(b"\x89PNG")
    assert "name a running server with --url" in light().stderr
