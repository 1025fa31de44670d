"""The packages work when installed away from the checkout, also read-only.

These tests install the last commit, as a user would get it. They need git and a package index,
so they stay out of `make test`: run `pytest tests/packaging`.
"""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from fishnet_service.stack.programs import server_programs
from tests.floors import constraints
from tests.stacks import AS_A_USER, Api, eventually

ROOT = Path(__file__).parents[2]
PINS = ["-c", ROOT / "constraints.txt"]

SPEC = {
    "kind": "evolve",
    "model": {"name": "toda"},
    "state": {"type": "gaussian", "sites": 16, "amplitude": 0.5, "width": 2},
    "time_steps": {"type": "constant", "dt": 0.1, "steps": 20},
}

pytestmark = pytest.mark.timeout(900)


def check(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Install:
    """A virtual environment, and a user who cannot write to it."""

    def __init__(self, folder):
        self.folder = folder
        check(sys.executable, "-m", "venv", "--without-pip", folder)

    def pip(self, *arguments):
        check("chmod", "-R", "u+w", self.folder)
        output = check(sys.executable, "-m", "pip", "--python", self.folder, *arguments)
        check("chmod", "-R", "a-w", self.folder)
        return output

    def launch(self, home, program, *arguments, **variables):
        """The arguments of `subprocess` for a program run by that user, at home."""
        variables |= {"HOME": str(home), "OPENBLAS_NUM_THREADS": "1"}
        variables = {"FISHNET_VALKEY": server_programs()[0], "PATH": os.defpath} | variables
        command = [*AS_A_USER, self.folder / "bin" / program, *arguments]
        return command, {"cwd": home, "env": variables}

    def run(self, *arguments, **variables):
        command, options = self.launch(*arguments, **variables)
        return check(*command, **options)

    @contextmanager
    def serving(self, home):
        arguments = ["serve", "--port", "0", "--workers", "1", "--data-dir", "data"]
        command, options = self.launch(home, "fishnet", *arguments)
        about = home / "data/server.json"
        with subprocess.Popen(command, **options) as server:
            try:
                eventually(lambda: about.exists() or server.poll() is not None)
                assert server.poll() is None, "the server did not start"
                yield json.loads(about.read_text())["url"]
            finally:
                server.terminate()


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    check("git", "clone", "--quiet", ROOT, folder)
    return folder


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """One for both full installs, since their dependencies take most of the time."""
    install = Install(tmp_path_factory.mktemp("full"))
    yield install
    check("chmod", "-R", "u+w", install.folder)


@pytest.fixture(scope="module", params=["wheel", "git URL"])
def requirement(request, clone, tmp_path_factory):
    """What pip is given to install the package in this folder of the repository."""

    def of(folder=""):
        if request.param == "git URL":
            return f"git+{clone.as_uri()}" + f"#subdirectory={folder}" * bool(folder)
        built = tmp_path_factory.mktemp("wheel")
        check(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", built, clone / folder)
        (wheel,) = built.glob("*.whl")
        return wheel

    return of


@pytest.fixture(scope="module")
def full(environment, requirement):
    environment.pip("install", *PINS, requirement())
    yield environment
    environment.pip("uninstall", "--yes", "fishnet-circuits")


@pytest.fixture(scope="module")
def light(clone, requirement, tmp_path_factory):
    install = Install(tmp_path_factory.mktemp("light"))
    (floors := tmp_path_factory.mktemp("floors") / "pins.txt").write_text(
        constraints(clone / "client")
    )
    install.pip("install", "-c", floors, requirement("client"))
    yield install
    check("chmod", "-R", "u+w", install.folder)


def test_the_install_is_read_only_and_away_from_the_checkout(full, tmp_path):
    code = "import fishnet_engine as e; open(e.__path__[0] + '/written', 'w')"
    command, options = full.launch(tmp_path, "python", "-c", code)
    complaint = subprocess.run(command, capture_output=True, text=True, **options).stderr
    assert "PermissionError" in complaint
    assert str(full.folder) in complaint


def test_run_compiles_computes_and_draws(full, tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(SPEC))
    full.run(tmp_path, "fishnet", "run", "spec.json", "--workers", "1")
    with np.load(tmp_path / "out/result.npz") as result:
        momentum = result["profile_momentum"].sum(axis=1)
    bump = 0.5 * np.exp(-((np.arange(16) - 8) ** 2) / 8)
    np.testing.assert_allclose(momentum, bump.sum(), rtol=1e-12)
    assert (tmp_path / "out/result.png").read_bytes().startswith(b"\x89PNG")


def test_without_valkey_a_run_says_what_to_install_and_then_works(full, tmp_path):
    (programs := tmp_path / "programs").mkdir()
    for needed in AS_A_USER[:1]:
        (programs / needed).symlink_to(shutil.which(needed))
    path = str(programs)
    arguments = tmp_path, "fishnet", "run", "toda_charges", "--workers", "1"
    command, options = full.launch(*arguments, FISHNET_VALKEY="", PATH=path)
    refused = subprocess.run(command, capture_output=True, text=True, **options)
    assert refused.returncode
    assert "conda install -c conda-forge valkey-server" in refused.stderr
    assert "Traceback" not in refused.stderr
    (programs / "valkey-server").symlink_to(server_programs()[0])
    full.run(*arguments, FISHNET_VALKEY="", PATH=path)
    assert (tmp_path / "out/result.npz").exists()


def test_examples_and_dashboard_are_shipped_and_the_lone_client_uses_them(
    full, light, clone, tmp_path
):
    examples = sorted(path.stem for path in (clone / "examples").glob("*.toml"))
    listed = json.loads(full.run(tmp_path, "fishnet", "example", "--json"))
    assert [example["name"] for example in listed] == examples
    (tmp_path / "spec.toml").write_text(full.run(tmp_path, "fishnet", "example", "toda_charges"))
    static = clone / "service/fishnet_service/dashboard/static"
    assets = [path for path in static.rglob("*") if path.is_file()]
    assert assets
    with full.serving(tmp_path) as url, Api(url) as http:
        for page in ("/", "/docs"):
            assert "text/html" in http.get(page).raise_for_status().headers["content-type"]
        for asset in assets:
            assert http.get(f"/static/{asset.relative_to(static)}").content == asset.read_bytes()
        assert "toda_charges" in http.get("/v1/examples").text
        code = "import fishnet_client as f; print(f.Client().run('spec.toml')['spectrum'].shape)"
        assert light.run(tmp_path, "python", "-c", code, FISHNET_URL=url) == "(512,)\n"
        light.run(tmp_path, "fishnet", "run", "demo", "--set", "samples=32", "--url", url)
        assert (tmp_path / "out/result.png").read_bytes().startswith(b"\x89PNG")

        def remote(*arguments):
            return light.run(tmp_path, "fishnet", *arguments, "--url", url)

        done = json.loads(remote("submit", "spec.toml", "--json"))["id"]
        remote("get", done, "-o", "fetched")
        assert (tmp_path / "fetched/result.npz").exists()
        long = json.loads(remote("submit", "demo", "--set", "samples=1000000", "--json"))["id"]
        remote("cancel", long)
        listed = {job["id"]: job["status"] for job in json.loads(remote("jobs", "--json"))}
        assert (listed[done], listed[long]) == ("succeeded", "cancelled")
    with np.load(tmp_path / "out/result.npz") as result:
        np.testing.assert_allclose(result["correlation"].sum(axis=1), 1 / 3)
        assert (np.diff(result["width"]) > 0).all()


def test_the_lone_client_needs_only_light_packages(light, tmp_path):
    assert "Requires: httpx, numpy, pydantic, pyyaml, typer\n" in light.pip(
        "show", "fishnet-client"
    )
    for call, remedy in [
        ("Client.embedded()", "install fishnet-circuits"),
        ("Result({}).plot()", "fishnet-client[plot]"),
        ("Result({}).to_xarray()", "fishnet-client[export]"),
    ]:
        code = f"import fishnet_client; fishnet_client.{call}"
        command, options = light.launch(tmp_path, "python", "-c", code)
        assert remedy in subprocess.run(command, capture_output=True, text=True, **options).stderr
