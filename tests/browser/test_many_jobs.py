"""Sweeps, the search, comparisons, and mending a failed job."""

import csv
import io
import math
import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.browser.pages import download, expect_figure
from tests.browser.specs import DOOMED, SHORT


def copy_of(visit, server, spec):
    job = server.api.finish(server.api.submit(spec))
    page = visit(server, f"/#/jobs/{job['id']}")
    page.get_by_role("link", name="Edit a copy").click()
    expect(page.get_by_text("Time on one core")).to_be_visible()
    return page


def test_failed_job_shows_its_spec_and_a_copy_mends_it(server, visit):
    page = copy_of(visit, server, DOOMED | {"name": "mend me", "tags": ["a", "b"]})
    page.go_back()
    expect(page.locator("pre")).to_contain_text('"tau": 0.25')
    page.go_forward()
    page.locator("#field-tau").fill("50")
    page.get_by_role("button", name="Run").click()
    expect(page.locator(".badge")).to_have_text("succeeded")
    expect(page.get_by_role("heading", level=1)).to_have_text("mend me")
    expect(page.locator(".tag")).to_have_text(["a", "b"])
    expect(page.get_by_text("The number of sweeps that plain iteration needed")).to_be_visible()


def test_form_starts_a_sweep_that_is_one_entry_with_a_table_and_a_figure(server, visit):
    page = copy_of(visit, server, DOOMED | {"name": "<b>scan</b>"})
    page.get_by_label("Parameter sweep").fill("tau=0.25,20,40\nseed=1:2")
    expect(page.locator("dt:text-is('Points') + dd")).to_have_text("6")
    page.get_by_role("button", name="Run").click()
    expect(page.locator(".points .badge")).to_have_text(["failed"] * 2 + ["succeeded"] * 4)
    expect_figure(page, width=900)

    rows = list(csv.DictReader(io.StringIO(download(page, "sweep.csv").decode())))
    points = [(float(row["tau"]), int(row["seed"])) for row in rows]
    assert points == [(tau, seed) for tau in (0.25, 20, 40) for seed in (1, 2)]
    last = server.api.result({"id": rows[-1]["job"]})
    assert (last.spec["tau"], last.spec["seed"]) == (40, 2)
    shown = page.locator(".points tr").last.locator("td").nth(2).inner_text()
    assert float(shown) == pytest.approx(last.summary["log_eigenvalue_ratio"], rel=1e-5)

    page.get_by_role("link", name="Edit a copy").click()
    expect(page.get_by_label("Parameter sweep")).to_have_value("tau=0.25,20,40\nseed=1,2")
    page.goto(f"{server.url}/#/?name=scan")
    names = ["<b>scan</b>: sweep of tau, seed", "<b>scan</b>"]
    expect(page.locator(".jobs .name")).to_have_text(names)
    expect(page.get_by_text("2 failed, 4 succeeded")).to_be_visible()
    expect(page.locator(".description").first).to_have_text(
        "toda, thermal sites=64 beta=1 pressure=1"
    )
    page.get_by_role("link", name=names[0]).click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    assert len(server.api.json("/v1/jobs", name="scan")["jobs"]) == 1


def test_one_bad_point_keeps_a_whole_sweep_from_running(server, visit):
    page = copy_of(visit, server, SHORT | {"name": "refused"})
    page.get_by_label("Parameter sweep").fill("model.anisotropy")
    expect(page.locator(".verdict")).to_contain_text("write FIELD=V1,V2")
    page.get_by_label("Parameter sweep").fill("model.anisotropy=1,-1")
    page.get_by_role("button", name="Run").click()
    problem = page.locator("[data-path='model.anisotropy'] > .problem")
    expect(problem).to_contain_text("model.anisotropy=-1")
    assert len(server.api.json("/v1/jobs", name="refused")["jobs"]) == 1


def test_sweep_that_overfills_the_queue_is_completed_by_a_second_press(start_server, visit):
    server = start_server(workers=0, max_queued_jobs=3)
    blocker = server.api.submit(SHORT)
    page = visit(server, f"/#/new?job={blocker['id']}&over=seed=1:3")
    page.get_by_role("button", name="Run").click()
    expect(page.locator(".verdict")).to_contain_text("2 of 3 points were sent")
    server.api.cancel(blocker)
    page.get_by_role("button", name="Run").click()
    expect(page.locator(".points .badge")).to_have_text(["queued"] * 3)
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".points .badge")).to_have_text(["cancelled"] * 3)


def test_search_finds_jobs_by_each_filter(start_server, visit):
    server = start_server(workers=0)
    server.api.submit(SHORT | {"name": "first spins", "tags": ["paper"]})
    server.api.submit(SHORT | {"name": "second spins", "seed": 7})
    server.api.submit(DOOMED | {"name": "first toda", "seed": 7})
    page = visit(server)
    expect(page.locator(".description").first).to_contain_text("toda, thermal sites=64")
    today = date.today()
    for filters, names in [
        ({"Name contains": "FIRST"}, ["first toda", "first spins"]),
        ({"Kind": "fixed point"}, ["first toda"]),
        ({"Model": "Landau-Lifshitz", "Until": str(today)}, ["second spins", "first spins"]),
        ({"Tag": "paper", "From": str(today)}, ["first spins"]),
        ({"Fields of the spec": "seed = 7, state.sites=256"}, ["second spins"]),
        ({"From": str(today + timedelta(1))}, []),
    ]:
        for label, text in filters.items():
            page.get_by_label(label).fill(text)
        page.get_by_role("button", name="Search").click()
        expect(page.locator(".jobs .name")).to_have_text(names)
        page.get_by_role("link", name="Clear").click()
        expect(page.locator(".jobs .name")).to_have_count(3)
    page.get_by_label("Fields of the spec").fill("anisotropi=1")
    page.get_by_role("button", name="Search").click()
    expect(page.get_by_role("alert")).to_contain_text("did you mean anisotropy")


def test_ticked_jobs_are_compared_in_units_of_their_errors(server, visit):
    jobs = [server.api.finish(server.api.submit(SHORT | {"seed": seed})) for seed in (1, 2)]
    page = visit(server)
    for job in jobs:
        page.get_by_label(f"Compare {job['id'][:8]}").check()
    page.get_by_role("link", name="Compare 2 jobs").click()
    expect(page.get_by_role("row", name="seed").locator("td")).to_have_text(["seed", "1", "2"])
    (a, a_error), (b, b_error) = (
        [server.api.result(job).summary[f"dynamical_exponent{end}"] for end in ("", "_error")]
        for job in jobs
    )
    distance = f"({(b - a) / math.hypot(a_error, b_error):+.1f}σ)"
    expect(page.get_by_role("row", name=re.compile("^dynamical_exp"))).to_contain_text(distance)
    expect_figure(page)
