// The jobs, newest first, between the server's load and its workers.

import { address, json } from "./api.js";
import { card, h, refresh, table } from "./dom.js";
import { bytes, moment } from "./format.js";
import { badge, cancelButton, progress, tags, titleOf } from "./job_parts.js";

const JOBS_A_PAGE = 25;
const STATUSES = ["", "queued", "running", "succeeded", "failed", "cancelled"];

export async function queueView(page) {
  const [status, tag, cursor] = ["status", "tag", "cursor"].map((name) => page.query.get(name));
  const link = (changes) => address("#/", { status, tag, ...changes });
  const [load, rows, foot, workers] = [h("div.tiles"), h("tbody"), h("div.foot"), h("div")];
  const filters = h(
    "div.filters",
    tag && h("a.tag", { href: link({ tag: "" }), title: "Show all tags" }, tag, " ×"),
    STATUSES.map((name) =>
      h("a", { href: link({ status: name }), ariaCurrent: name === (status ?? "") }, name || "all"),
    ),
  );
  const jobs = table(["Job", "Status", "Progress", "Submitted", ""], rows);
  jobs.classList.add("jobs");
  let view = [load, card(null, h("div.bar", h("h1", "Jobs"), filters), jobs, foot), workers];

  await page.poll(async () => {
    const [list, server] = await Promise.all([
      json(address("v1/jobs", { status, tag, cursor, limit: JOBS_A_PAGE }), page),
      json("v1/status", page),
    ]);
    const shared = new Set(list.jobs.map((job) => job.owner)).size > 1;
    refresh(
      load,
      tiles(server).map((tile) => tile.textContent),
      () => tiles(server),
    );
    refresh(workers, server.workers, () => workerCard(server.workers));
    refresh(
      rows,
      list.jobs.map((job) => job.id),
      () => list.jobs.map(emptyRow),
    );
    list.jobs.forEach((job, index) => fillRow(page, rows.children[index], job, shared));
    refresh(foot, [list.next, list.jobs.length], () => [
      !list.jobs.length && nothing(status || tag || cursor),
      cursor && h("a", { href: link({}) }, "← Newest"),
      list.next && h("a", { href: link({ cursor: list.next }) }, "Older →"),
    ]);
    page.show("Jobs", ...view);
    view = [];
  });
}

function nothing(filtered) {
  const start = ["No jobs yet. ", h("a", { href: "#/new" }, "Start from an example"), "."];
  return h("p.empty", filtered ? "No job matches." : start);
}

const emptyRow = () => h("tr", h("td"), h("td"), h("td"), h("td.faint"), h("td"));

function fillRow(page, row, job, shared) {
  const [name, status, bar, submitted, actions] = row.children;
  const about = [job.name && job.kind, job.id.slice(0, 8), shared && job.owner].filter(Boolean);
  refresh(name, about, () => [
    h("a.name", { href: `#/jobs/${job.id}` }, titleOf(job)),
    tags(job),
    h("small.faint", about.join(" · ")),
  ]);
  refresh(status, job.status, () => badge(job.status));
  refresh(bar, job, () => progress(job));
  refresh(submitted, moment(job.created_at), () => moment(job.created_at));
  refresh(actions, job.status, () => cancelButton(page, job));
}

function tiles({ queue, storage }) {
  const tile = (label, value, note) => h("div.card", h("h2", label), h("p", h("b", value), note));
  const free = h("span.faint", `${bytes(storage.disk_free_bytes)} free`);
  return [
    tile("Running", queue.running),
    tile("Queued", queue.queued),
    tile("Busy cores", queue.busy, h("span.faint", `of ${queue.slots}`)),
    tile(
      "Archive",
      bytes(storage.archive_bytes),
      storage.problem ? h("span.problem", storage.problem) : free,
    ),
  ];
}

function workerCard(workers) {
  if (!workers.length) {
    const remedy = h("code", "fishnet worker");
    return card("Workers", h("p.empty", "No worker is up. Start one with ", remedy, "."));
  }
  const rows = workers.map((worker) =>
    h(
      "tr",
      h("td", worker.host, h("small.faint", `process ${worker.pid}`)),
      h("td", badge(worker.state)),
      h("td", `${worker.busy} of ${worker.slots}`),
      h("td.faint", worker.cpu),
    ),
  );
  return card("Workers", table(["Host", "State", "Busy", "CPU"], h("tbody", rows)));
}
