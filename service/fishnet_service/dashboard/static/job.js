// One job: its progress, and then its result.

import { json, request } from "./api.js";
import { card, fill, h, refresh } from "./dom.js";
import { moment, sentence } from "./format.js";
import { badge, cancelButton, progress, tags, titleOf } from "./job_parts.js";
import { figureCard, resultCards, specText } from "./result.js";

export async function jobView(page, id) {
  const path = `v1/jobs/${id}`;
  const [head, bar, body] = [h("div.bar"), h("div.outcome"), h("div.stack")];
  let view = [card(null, head, bar), body];

  await page.poll(async () => {
    const job = await json(path, page);
    refresh(head, job.status, () => heading(page, job));
    refresh(bar, job, () => progress(job));
    page.show(titleOf(job), ...view);
    view = [];
    if (job.status === "succeeded") {
      const result = await json(`${path}/result?arrays=false`, page);
      fill(body, resultCards(page, `v1/jobs/${job.id}`, result));
    } else {
      refresh(body, job.status, () => [
        job.notes.map((note) => h("p.warning", note)),
        job.status === "running" && preview(page, path),
        specCard(page, path),
      ]);
    }
    return Boolean(job.finished_at);
  });
}

function heading(page, job) {
  const forget = async () => {
    if (!confirm(`Delete “${titleOf(job)}”? Its result goes with the last job that has it.`))
      return;
    await request(`v1/jobs/${job.id}`, { method: "DELETE" });
    location.hash = "#/";
  };
  const about = [job.kind, job.owner, moment(job.created_at), ""].join(" · ");
  return [
    h(
      "div",
      h("div.title", h("h1", titleOf(job)), badge(job.status), tags(job)),
      h("small.faint", about, h("code", job.id)),
      h("small.faint", job.description),
    ),
    h(
      "div.buttons",
      job.sweep && h("a.button", { href: `#/sweeps/${job.sweep.id}` }, "Its sweep"),
      h("a.button", { href: `#/new?job=${job.id}` }, "Edit a copy"),
      cancelButton(page, job) || h("button", { onclick: page.action(forget) }, "Delete"),
    ),
  ];
}

function specCard(page, path) {
  const place = h("div");
  json(`${path}/spec`, page).then(
    (spec) => fill(place, specText(spec)),
    (error) => fill(place, h("p.empty", sentence(error.message))),
  );
  return card("Spec", place);
}

function preview(page, path) {
  const place = h("div.stack");
  const draw = async () => fill(place, figureCard(page, `${path}/figure`, { partial: true }));
  return [h("div", h("button", { onclick: page.action(draw) }, "Draw the samples so far")), place];
}
