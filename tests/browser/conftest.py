"""Headless Chromium. Every page is watched for script errors and for requests to other origins."""

import os
import shutil

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.stacks import PATIENCE

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="package")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert path, "these tests need Chromium: put it on PATH, or set CHROMIUM to its path"
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, tmp_path):
    """visit(server, path) opens a tab. Its last screenshot is left in the test's tmp_path."""
    context = browser.new_context(viewport={"width": 1200, "height": 800}, locale="en-GB")
    context.set_default_timeout(1000 * PATIENCE)
    origins, requested, faults = set(), [], []

    def origin(url):
        return httpx.URL(url.removeprefix("blob:")).netloc

    def on_message(message):
        # A request that the page's own policy blocks shows up only here.
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    context.on("request", lambda request: requested.append(request.url))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", on_message)

    def open_tab(server, path="/"):
        origins.add(origin(server.url))
        page = context.new_page()
        page.goto(server.url + path)
        return page

    yield open_tab
    for index, page in enumerate(context.pages):
        page.screenshot(path=tmp_path / f"tab_{index}.png", full_page=True)
    context.close()
    assert not faults
    assert {origin(url) for url in requested if not url.startswith("data:")} == origins
