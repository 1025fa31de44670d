// One sweep: its figure and its table, which fill in as the points finish.

import { address, json, request } from "./api.js";
import { card, fill, h, refresh, table } from "./dom.js";
import { measured, moment, written } from "./format.js";
import { badge, sweepProgress, sweepStatus, sweepTitle, tags } from "./job_parts.js";
import { download, figureCard } from "./result.js";

export async function sweepView(page, id) {
  const path = `v1/sweeps/${id}`;
  const [head, bar, body] = [h("div.bar"), h("div.outcome"), h("div.stack")];
  let view = [card(null, head, bar), body];
  let drawn;

  await page.poll(async () => {
    const sweep = await json(path, page);
    const finished = sweep.jobs.filter((job) => job.finished_at).length;
    refresh(head, sweepStatus(sweep), () => heading(page, sweep));
    refresh(bar, sweep, () => sweepProgress(sweep));
    page.show(sweepTitle(sweep.jobs[0]), ...view);
    view = [];
    if (drawn !== String([finished, sweep.jobs.length])) {
      const points = pointsCard(page, path, sweep, await json(`${path}/table`, page));
      fill(body, finished > 0 && figureCard(page, `${path}/figure`), points);
      drawn = String([finished, sweep.jobs.length]);
    }
    return finished === sweep.jobs.length;
  });
}

function heading(page, sweep) {
  const { id, jobs } = sweep;
  const running = jobs.filter((job) => !job.finished_at);
  const cancel = async () => {
    if (!confirm("Cancel the points that have not finished?")) return;
    for (const job of running) await request(`v1/jobs/${job.id}/cancel`, { method: "POST" });
  };
  const forget = async () => {
    if (!confirm(`Delete all ${jobs.length} points of this sweep?`)) return;
    for (const job of jobs) await request(`v1/jobs/${job.id}`, { method: "DELETE" });
    location.hash = "#/";
  };
  const about = [jobs[0].kind, jobs[0].owner, moment(jobs[0].created_at), ""].join(" · ");
  const copy = address("#/new", { job: jobs[0].id, over: sweptFields(jobs) });
  return [
    h(
      "div",
      h("div.title", h("h1", sweepTitle(jobs[0])), badge(sweepStatus(sweep)), tags(jobs[0])),
      h("small.faint", about, h("code", id)),
    ),
    h(
      "div.buttons",
      h("a.button", { href: address("#/", { sweep: id }) }, "List the jobs"),
      h("a.button", { href: copy }, "Edit a copy"),
      running.length
        ? h("button", { onclick: page.action(cancel) }, "Cancel")
        : h("button", { onclick: page.action(forget) }, "Delete"),
    ),
  ];
}

/** The lines FIELD=V1,V2,… that give these points. */
function sweptFields(jobs) {
  const values = (field) => [...new Set(jobs.map((job) => job.sweep.point[field]))];
  return Object.keys(jobs[0].sweep.point).map((field) => `${field}=${values(field)}`);
}

function pointsCard(page, path, { jobs }, { columns, main }) {
  const swept = Object.keys(jobs[0].sweep.point);
  const numbers = main
    .flatMap((name) => [name, `extrapolated_${name}`, `predicted_${name}`])
    .filter((name) => columns[name]?.some((value) => value !== null));
  const notes = Object.keys(columns).filter((name) => name.endsWith("_note"));
  const rows = columns.job.map((id, row) =>
    h(
      "tr",
      swept.map((field) => h("td", written(columns[field][row]))),
      numbers.map((name) => h("td", measured(columns[name][row], columns[`${name}_error`]?.[row]))),
      h("td", badge(columns.status[row])),
      h(
        "td.remarks",
        remark("error", columns.error[row]),
        remark("warning", columns.warnings[row]),
        notes.map((name) => remark("note", columns[name][row])),
      ),
      h("td", h("a", { href: `#/jobs/${id}` }, id.slice(0, 8))),
    ),
  );
  const points = table([...swept, ...numbers, "Status", "", "Job"], h("tbody", rows));
  points.classList.add("points");
  const file = download(page, `${path}/table`, "sweep", "csv");
  return card(null, h("div.bar", h("h2", "Points"), file), points);
}

const remark = (what, text) => text && h("details", h("summary", `Read the ${what}`), text);
