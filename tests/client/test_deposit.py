"""A deposit is complete: its own commands give its own numbers."""

import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from markdown_it import MarkdownIt

from fishnet_client import Result
from fishnet_client.submission import INLINE_SITES
from fishnet_commands.deposit.readme import CITATION
from tests.stacks import bits

NAME = "../*a* <b>[c](d)\n# `e` _f_"


@pytest.fixture(autouse=True)
def _without_drawing(monkeypatch):
    monkeypatch.setattr(Result, "plot", lambda _, path: path.touch())


def long_state(spec):
    values = np.random.default_rng(spec["seed"]).normal(scale=0.1, size=(INLINE_SITES + 1, 2))
    return spec | {"state": {"type": "explicit", "values": values}}


def test_a_deposit_recomputes_itself_without_the_uploads(
    fishnet, client, server, spec, monkeypatch
):
    tag = f"t{spec['seed']}"
    job = client.submit(long_state(spec), name=NAME, tags=[tag]).wait()
    client.submit(long_state(spec), name=NAME, tags=[tag])
    sweep_id = client.sweep(spec, {"state.beta": [1, 2]}, tags=[tag]).attrs["sweep"]
    fishnet("deposit", sweep_id, "--tag", tag)
    server.api.delete(f"/v1/arrays/{job.spec['state']['id']}").raise_for_status()

    monkeypatch.chdir("deposit")
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], check=True)
    assert Path(sweep_id, "sweep.csv").is_file()
    text = Path("README.md").read_text(encoding="utf-8")
    commands = [shlex.split(line) for line in re.findall(r"^fishnet (.*)", text, flags=re.M)]
    assert len(commands) == 3
    for command in commands:
        fishnet(*command)
        kept, again = Result.load(Path(command[1]).parent), Result.load(command[3])
        assert (bits(again)[:2], again.spec) == (bits(kept)[:2], kept.spec)

    page = MarkdownIt().enable("table").render(text)
    assert r"<li>Name: ../*a* &lt;b&gt;[c](d)\n# `e` _f_</li>" in page
    assert f"Date: {job.info['finished_at'][:10]}" in page
    assert "The state of sample 0" in page


def test_a_deposit_says_when_a_state_is_gone(fishnet, client, server, spec):
    job = client.submit(long_state(spec)).wait()
    server.api.delete(f"/v1/arrays/{job.spec['state']['id']}").raise_for_status()
    assert "add yours as state.npy" in fishnet("deposit", job.id).stderr
    assert "Missing: state.npy" in Path("deposit/README.md").read_text(encoding="utf-8")


def test_a_refused_deposit_writes_nothing(fishnet, client, endless):
    job = client.submit(endless)
    assert "wait for it" in fishnet("deposit", job.id, code=2).stderr
    assert "no empty folder" in fishnet("deposit", job.id, "-o", ".", code=2).stderr
    assert "nothing to deposit" in fishnet("deposit", "--tag", "unused", code=2).stderr
    assert [path.name for path in Path().iterdir()] == ["spec.json"]


def test_a_deposit_cites_what_the_project_does():
    paper = yaml.safe_load((Path(__file__).parents[2] / "CITATION.cff").read_bytes())
    paper = paper["preferred-citation"]
    names = [f"{one['family-names']}, {one['given-names']}" for one in paper["authors"]]
    cited = " ".join(re.sub("[{}]", "", CITATION).split())
    assert paper["title"] in cited
    assert " and ".join(names) in cited
    assert paper["identifiers"][0]["value"].removeprefix("arXiv:") in cited
