"""The queue, a job's page, and signing in."""

import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from fishnet_client import Result
from tests.browser.pages import download, expect_figure
from tests.browser.specs import DOOMED, ENDLESS, SHORT
from tests.stacks import eventually, fishnet


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    page.get_by_role("button", name="Sign in").click()


def test_queue_shows_live_progress_and_workers_and_cancels(start_server, visit):
    server = start_server(workers=1)
    page = visit(server)
    expect(page.get_by_text("No jobs yet")).to_be_visible()
    job = server.api.submit(SHORT | {"name": "long", "samples": 10**7})
    row = page.get_by_role("row").filter(has_text="long")

    def progress():
        return row.get_by_role("progressbar").evaluate("bar => bar.value")

    early = eventually(progress)
    eventually(lambda: progress() > early)
    expect(page.get_by_role("row").filter(has_text="ready")).to_contain_text("1 of 1")
    page.once("dialog", lambda dialog: dialog.accept())
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("cancelled")
    assert server.api.job(job)["status"] == "cancelled"


def test_running_job_draws_its_samples_so_far(server, visit):
    job = server.api.submit(ENDLESS)
    try:
        page = visit(server, f"/#/jobs/{job['id']}")
        eventually(lambda: server.api.get(f"/v1/jobs/{job['id']}/result?partial=true").is_success)
        page.get_by_role("button", name="Draw the samples so far").click()
        expect_figure(page)
        assert b"PARTIAL RESULT" in download(page, "figure.svg")
    finally:
        server.api.cancel(job)
    expect(page.get_by_text("stopped at")).to_be_visible()


def test_link_to_a_job_shows_its_result_and_downloads_it(server, visit):
    job = server.api.submit(SHORT)
    page = visit(server, f"/#/jobs/{job['id']}")
    expect_figure(page)
    result = server.api.result(job)
    shown = page.locator("dt:text-is('dynamical_exponent') + dd").inner_text()
    z, error = map(float, shown.split("±"))
    assert z == pytest.approx(result.summary["dynamical_exponent"], rel=1e-5)
    assert error == pytest.approx(result.summary["dynamical_exponent_error"], rel=0.05)
    expect(page.locator(".warning")).to_have_text(result.warnings)
    for found in (
        Result.load(io.BytesIO(download(page, "result.npz")))["correlation"],
        np.load(io.BytesIO(download(page, "correlation.npy"))),
        np.loadtxt(io.BytesIO(download(page, "correlation.csv")), delimiter=","),
    ):
        assert np.array_equal(found, result["correlation"])
    assert download(page, "figure.pdf").startswith(b"%PDF")


def test_failed_job_says_why_and_can_be_deleted(server, visit):
    job = server.api.finish(server.api.submit(DOOMED))
    page = visit(server, f"/#/jobs/{job['id']}")
    expect(page.get_by_text(job["error"]["message"])).to_be_visible()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("heading", name="Not found")).to_be_visible()


def test_names_and_tags_stay_text(server, visit):
    name, tag = "<img src=x onerror=alert(1)> $τ$ &amp;", "<b>a&b=c#d?%</b> +1"
    server.api.finish(server.api.submit(SHORT | {"name": name, "tags": [tag]}))
    server.api.submit(SHORT | {"name": "untagged"})
    page = visit(server)
    page.get_by_role("link", name=tag).click()
    expect(page.locator(".jobs .name")).to_have_text([name])
    page.get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page.locator(".tag")).to_have_text(tag)
    assert page.title() == f"{name} · Fishnet circuits"


def test_pages_and_filters_reach_every_job(server, visit):
    names = [f"job {index}" for index in range(30)]
    for name in names:
        server.api.finish(server.api.submit(SHORT | {"name": name, "tags": ["paged"]}))
    page = visit(server, "/#/?tag=paged")
    expect(page.locator(".jobs .name")).to_have_text(names[:4:-1])
    page.get_by_role("link", name="Older").click()
    expect(page.locator(".jobs .name")).to_have_text(names[4::-1])
    page.get_by_role("link", name="failed").click()
    expect(page.get_by_text("No job matches")).to_be_visible()


def test_page_outlives_a_restart_of_the_server(start_server, visit):
    server = start_server(workers=0)
    page = visit(server)
    expect(page.get_by_text("No worker is up")).to_be_visible()
    server.stop()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    server.start().api.submit(SHORT | {"name": "afterwards"})
    expect(page.get_by_role("link", name="afterwards")).to_be_visible()
    expect(page.get_by_role("alert")).to_be_hidden()


def test_token_opens_a_bookmark_until_it_is_revoked(start_server, visit):
    server = start_server(workers=1)
    ada, bob = (
        fishnet("token", "create", name, data_dir=server.data_dir).stdout.strip()
        for name in ("ada", "bob")
    )
    job = server.connect(ada).submit(SHORT)
    page = visit(server, f"/#/jobs/{job['id']}")
    sign_in(page, "no tøken “at all”")
    expect(page.get_by_role("alert")).to_have_text("This token is unknown or revoked.")
    sign_in(page, bob)
    expect(page.get_by_role("heading", name="Not found")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()

    page.get_by_label("Stay signed in").check()
    sign_in(page, f" {ada} ")
    expect_figure(page)
    assert Result.load(io.BytesIO(download(page, "result.npz"))).summary["samples"] == 64
    other = visit(server)
    expect(other.get_by_role("link", name="structure factor")).to_be_visible()

    assert fishnet("token", "revoke", "ada", data_dir=server.data_dir).returncode == 0
    expect(other.get_by_role("alert")).to_have_text("This token is unknown or revoked.")


def test_api_page_runs_an_example_with_the_dashboards_token(start_server, visit):
    server = start_server(workers=0)
    token = fishnet("token", "create", "ada", data_dir=server.data_dir).stdout.strip()
    page = visit(server)
    sign_in(page, token)
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    page.get_by_role("link", name="API").click()
    page.get_by_text("Estimate Cost").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response(re.compile("/v1/estimate")) as answer:
        page.get_by_role("button", name="Execute").click()
    assert answer.value.json()["gates"] > 0
