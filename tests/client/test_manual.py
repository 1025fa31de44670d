"""The manual's examples run and its generated pages are current."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import fishnet_client
from docs.generate import DOCS, PAGES
from fishnet_client import Client, Job, Result, specs
from fishnet_client.client import DEFAULT_URL

ROOT = DOCS.parent
MANUAL = [ROOT / "README.md", ROOT / "client/README.md", *sorted(DOCS.rglob("*.md"))]
IN_FULL = ("start.md", "files.md", "finding.md")
FEW_SAMPLES = 2
"""For the studies on other pages, which take minutes. `make figures` runs them in full."""


def name(page):
    return str(page.relative_to(ROOT))


def blocks(page, languages):
    fenced = rf"^```({languages})\n(.*?)^```$"
    return re.findall(fenced, page.read_text(encoding="utf-8"), flags=re.M | re.S)


def examples(page):
    """Those that use a server. Running one is tested in tests/system, and `make` by CI itself."""
    if name(page).startswith("docs/server"):
        return []
    return [
        (language, code)
        for language, code in blocks(page, "sh|python")
        if language == "python" or re.search(r"^(\w+=\$\()?(fishnet (?!serve)|curl )", code, re.M)
    ]


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    written = (DOCS / page).read_text(encoding="utf-8")
    assert written == PAGES[page](), "run python docs/generate.py"


@pytest.mark.parametrize("page", [page for page in MANUAL if blocks(page, "toml")], ids=name)
def test_printed_specs_are_valid(page):
    for _, text in blocks(page, "toml"):
        if "kind" in (fields := tomllib.loads(text)):
            specs.parse_spec(fields)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[] if page.name == "README.md" else pytest.mark.slow)
        for page in MANUAL
        if examples(page)
    ],
    ids=name,
)
def test_examples_run(server, page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FISHNET_URL", server.url)
    monkeypatch.setattr(Client, "embedded", lambda *_, **__: Client())
    names = {}
    try:
        for language, code in examples(page):
            code = code.replace(DEFAULT_URL, server.url)
            assert ":8000" not in code
            if language == "python":
                exec(compile(code, name(page), "exec"), names)
            else:
                run_in_shell(code, shorten=page.name not in IN_FULL)
    finally:
        for value in names.values():
            if isinstance(value, Client):
                value.close()


def run_in_shell(code, *, shorten):
    """Variables are handed from one block to the next, as in one terminal."""
    fewer = f"--set samples={FEW_SAMPLES}" if shorten else ""
    script = f"""
        set -euo pipefail
        curl() {{ command curl --fail --noproxy "*" "$@"; }}
        fishnet() {{
            if [[ $1 = run ]] && grep -qs ^samples "examples/$2.toml"; then set -- "$@" {fewer}; fi
            command fishnet "$@"
        }}
        touch variables && source variables
        {code}
        set | grep -E '^(A|B|ID)=' > variables || true
    """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-c", script], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


def test_the_warnings_that_the_manual_quotes_exist():
    sources = [*(ROOT / "engine").rglob("*.py"), *(ROOT / "workers").rglob("*.py")]
    code = " ".join(path.read_text(encoding="utf-8") for path in sources)
    code = re.sub(r'"\s+f?"', "", code)  # A long message is split over lines.
    quoted = re.findall(r'\*\*"(.+?)"\*\*', (DOCS / "warnings.md").read_text(encoding="utf-8"))
    assert quoted
    assert [words for words in quoted if words not in code] == []


def test_the_manual_lists_every_public_name():
    text = (DOCS / "client.md").read_text(encoding="utf-8")
    table = text.partition("## Public names")[2].partition("\n## ")[0]
    assert set(re.findall(r"`(\w+)`", table)) >= {*fishnet_client.__all__, *specs.__all__}
    for public in (Client, Job, Result):
        members = [name for name in vars(public) if not name.startswith("_")]
        assert [name for name in members if not re.search(rf"[`.]{name}[`(]", text)] == []
