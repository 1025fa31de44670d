"""The manual's examples run, and its generated pages are current."""

import re
import subprocess

import pytest

import fishnet_client
from docs.generate import DOCS, PAGES
from fishnet_client import Client, Job, Result, specs
from fishnet_client.client import DEFAULT_URL

ROOT = DOCS.parent


def blocks(page, language, url):
    """A page's code, aimed at the test's server."""
    text = (ROOT / page).read_text(encoding="utf-8").replace(DEFAULT_URL, url)
    found = re.findall(rf"^```{language}\n(.*?)^```$", text, flags=re.M | re.S)
    assert not any(":8000" in block for block in found)
    return found


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    written = (DOCS / page).read_text(encoding="utf-8")
    assert written == PAGES[page](), "run python docs/generate.py"


@pytest.mark.parametrize("page", ["README.md", "client/README.md", "docs/tutorial.md"])
def test_python_examples_run(server, page, monkeypatch, capsys):
    monkeypatch.setenv("FISHNET_URL", server.url)
    monkeypatch.setattr(Client, "embedded", lambda *_, **__: Client())
    names = {}
    try:
        for block in blocks(page, "python", server.url):
            exec(compile(block, page, "exec"), names)
    finally:
        for value in names.values():
            if isinstance(value, Client):
                value.close()
    assert capsys.readouterr().out


def test_the_manual_lists_every_public_name():
    text = (DOCS / "client.md").read_text(encoding="utf-8")
    table = text.partition("## Public names")[2].partition("\n## ")[0]
    assert set(re.findall(r"`(\w+)`", table)) >= {*fishnet_client.__all__, *specs.__all__}
    for public in (Client, Job, Result):
        members = [name for name in vars(public) if not name.startswith("_")]
        assert [name for name in members if not re.search(rf"[`.]{name}[`(]", text)] == []


def test_curl_examples_run(server, client):
    scripts = [block for block in blocks("README.md", "sh", server.url) if "curl" in block]
    assert scripts
    before = {job.id for job in client.jobs(limit=5)}
    strict = 'set -euo pipefail; curl() { command curl --fail --noproxy "*" "$@"; }\n'
    for script in scripts:
        subprocess.run(["bash", "-c", strict + script], check=True)
    (job,) = client.jobs(limit=1)
    assert job.id not in before
    assert job.wait().status == "succeeded"
