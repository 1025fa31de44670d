"""The form sends exactly the spec that it shows, and puts each error by its field."""

import re
from functools import partial

from playwright.sync_api import expect

from fishnet_client.specs import parse_spec
from tests.browser.specs import SHORT, SPINS


def field(page, path):
    return page.locator(f"[id='field-{path}']")


def problem(page, path):
    return page.locator(f"[data-path='{path}'] > .problem")


def spec_sent(page, act):
    """The spec of the estimate that follows `act`."""
    with page.expect_response("**/v1/estimate") as answer:
        act()
    assert answer.value.ok, answer.value.text()
    return parse_spec(answer.value.request.post_data_json)


def run(page, server):
    page.get_by_role("button", name="Run").click()
    page.wait_for_url(re.compile("#/jobs/"))
    return server.api.job({"id": page.url.rpartition("/")[2]})


def open_form(visit, server, query=""):
    page = visit(server, f"/#/new{query}")
    expect(page.get_by_text("Time on one core")).to_be_visible()
    return page


def test_every_example_passes_through_the_form_unchanged(server, visit):
    page, examples = open_form(visit, server), server.api.json("/v1/examples")
    assert len(examples) > 7
    picker = page.get_by_label("Start from")
    for example in examples:
        sent = spec_sent(page, partial(picker.select_option, example["name"]))
        assert sent.canonical() == parse_spec(example["spec"]).canonical()


def test_edited_example_runs_and_its_form_is_kept(server, visit):
    page = open_form(visit, server)
    changes = {"state.sites": "256", "samples": "3.2e1", "name": "007", "tags": "one two, 3"}
    for path, text in changes.items():
        field(page, path).fill(text)
    field(page, "time_steps.type").select_option("two_point")
    field(page, "record.steps").fill("10,200")
    job = run(page, server)
    assert (job["name"], job["tags"]) == ("007", ["one two", "3"])
    expect(page.get_by_alt_text("The result's figure")).to_be_visible()
    spec = server.api.result(job).spec
    assert (spec["samples"], spec["record"]["steps"]) == (32, [10, 200])
    assert (spec["time_steps"]["type"], spec["time_steps"]["tau"]) == ("two_point", 0.25)
    page.go_back()
    expect(field(page, "state.sites")).to_have_value("256")


def test_errors_stand_by_their_fields_until_they_are_mended(server, visit):
    page = open_form(visit, server)
    field(page, "state.sites").fill("1")
    field(page, "time_steps.tau").fill("0,25")
    field(page, "record.steps").fill("10, <b>x</b>")
    expect(problem(page, "state.sites")).to_contain_text("at least 2")
    expect(problem(page, "time_steps.tau")).to_contain_text("such as 0.25")
    expect(problem(page, "record.steps")).to_contain_text('"<b>x</b>": give a whole number')
    page.get_by_role("button", name="Run").click()
    expect(field(page, "state.sites")).to_be_focused()
    for path, text in {"state.sites": "64", "time_steps.tau": "0.25", "record.steps": ""}.items():
        field(page, path).fill(text)
    expect(page.locator(".problem")).to_have_count(0)


def test_decimal_comma_in_a_list_is_never_read_as_two_numbers(server, visit):
    page = open_form(visit, server, "?example=toda_soliton")
    field(page, "time_steps.type").select_option("sequence")
    for text, refused in [("0,25", "0,25"), ("0,5 0,25", "0,5")]:
        field(page, "time_steps.dts").fill(text)
        expect(problem(page, "time_steps.dts")).to_contain_text(f'"{refused}"')
    for text in ["0.5,0.25", "[0.5, .25]", "5e-1 0.25"]:
        sent = spec_sent(page, partial(field(page, "time_steps.dts").fill, text))
        assert sent.time_steps.dts == [0.5, 0.25]


def test_error_in_a_folded_field_unfolds_it(server, visit):
    page = open_form(visit, server)
    field(page, "average").select_option("exact", force=True)
    expect(problem(page, "average")).to_be_visible()


def test_job_past_a_limit_is_refused_beside_the_button(start_server, visit):
    page = open_form(visit, start_server(workers=0, max_gates=1000))
    page.get_by_role("button", name="Run").click()
    expect(page.locator("aside")).to_contain_text("FISHNET_MAX_GATES")


def test_copy_of_a_job_is_the_same_computation(server, visit):
    potentials = {"s3": -1e-7, "log|T(0.3+0.8i)|": 0.1}
    gibbs = {"type": "thermal", "sites": 16, "potentials": potentials}
    explicit = {"type": "explicit", "values": [[0.6, 0, 0.8], [0, -1, 0], [1e-30, 0, 1]]}
    populations = {"type": "thermal", "sites": 8, "mu": [0.5, -1, 2]}
    for spec in (
        {"kind": "charges", "model": {"name": "matrix", "dimension": 3}, "state": populations},
        SHORT | {"seed": 2**64 - 1, "fourier": {}, "symmetries": False, "fit": {"window": [4, 40]}},
        {"kind": "charges", "model": SPINS, "state": gibbs, "spectral_parameters": [[0.5, 1]]},
        {"kind": "fixed_point", "model": SPINS, "state": explicit, "tau": 1 / 3},
    ):
        job = server.api.finish(server.api.submit(spec))
        page = visit(server, f"/#/jobs/{job['id']}")
        page.get_by_role("link", name="Edit a copy").click()
        copy = run(page, server)
        assert copy["cached"]
        assert copy["key"] == job["key"]


def test_second_try_after_a_lost_answer_makes_no_second_job(server, visit):
    page = open_form(visit, server, "?example=dressing")
    field(page, "tags").fill("once")

    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page.route("**/v1/jobs", lose_the_answer, times=1)
    page.get_by_role("button", name="Run").click()
    expect(page.locator("aside")).to_contain_text("does not answer")
    run(page, server)
    assert len(server.api.json("/v1/jobs", tag="once")["jobs"]) == 1


def test_a_box_ball_job_is_made_in_the_form_and_told_what_it_can_do(server, visit):
    page = open_form(visit, server, "?example=box_ball")
    field(page, "state.density").fill("0.3")
    field(page, "time_steps.type").select_option("constant")
    field(page, "time_steps.tau").fill("2.5")
    expect(problem(page, "time_steps.tau")).to_contain_text("whole number")
    field(page, "time_steps.tau").fill("3")
    job = run(page, server)
    expect(page.get_by_alt_text("The result's figure")).to_be_visible()
    assert server.api.result(job).spec["state"]["density"] == 0.3
