// The jobs, newest first, between the server's load and its workers.

import { address, json } from "./api.js";
import { card, fill, h, refresh, table } from "./dom.js";
import { bytes, moment, sentence } from "./format.js";
import { badge, cancelButton, progress, tags, titleOf } from "./job_parts.js";
import { sweepDescription, sweepProgress, sweepStatus, sweepTitle } from "./job_parts.js";
import { Search } from "./search.js";

const JOBS_A_PAGE = 25;

/** The jobs that are ticked for a comparison. They stay so from one search to the next. */
const ticked = new Set();

export async function queueView(page) {
  const [search, cursor] = [new Search(page.query), page.query.get("cursor")];
  const wanted = { ...search.parameters(), cursor, limit: JOBS_A_PAGE };
  const [load, rows, foot, workers] = [h("div.tiles"), h("tbody"), h("div.foot"), h("div")];
  const choice = h("div.buttons");
  const jobs = table(["", "Job", "Status", "Progress", "Submitted", ""], rows);
  jobs.classList.add("jobs");
  jobs.onchange = () => fill(choice, comparing());
  jobs.onchange();
  const bar = h("div.bar", h("h1", "Jobs"), choice, search.statuses());
  let view = [load, card(null, bar, search.form(), jobs, foot), workers];
  const sweeps = new Map();

  await page.poll(async () => {
    const [list, server] = await Promise.all([
      json(address("v1/jobs", wanted), page).catch(refusedSearch),
      json("v1/status", page),
    ]);
    if (wanted.fold_sweeps) await followSweeps(page, list.jobs, sweeps);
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
    list.jobs.forEach((job, index) =>
      fillRow(page, rows.children[index], job, sweeps.get(job.id), shared),
    );
    refresh(foot, [list.next, list.jobs.length], () => [
      list.problem && h("p.empty.problem", { role: "alert" }, list.problem),
      !list.problem && !list.jobs.length && nothing(search.active || cursor),
      cursor && h("a", { href: search.link({}) }, "← Newest"),
      list.next && h("a", { href: search.link({ cursor: list.next }) }, "Older →"),
    ]);
    page.show("Jobs", ...view);
    view = [];
  });
}

function refusedSearch(error) {
  if (error.status !== 422) throw error;
  return { jobs: [], problem: sentence(error.message) };
}

/** The sweep that each listed job stands for. One that has finished is not asked for again. */
async function followSweeps(page, jobs, sweeps) {
  const unfinished = (job) => !sweeps.get(job.id)?.jobs.every((point) => point.finished_at);
  for (const job of jobs.filter((job) => job.sweep && unfinished(job))) {
    try {
      sweeps.set(job.id, await json(`v1/sweeps/${job.sweep.id}`, page));
    } catch (error) {
      if (error.status !== 404) throw error; // It was deleted a moment ago.
    }
  }
}

function comparing() {
  const untick = () => {
    ticked.clear();
    dispatchEvent(new Event("hashchange"));
  };
  const href = address("#/compare", { job: [...ticked] });
  return [
    ticked.size === 1 && h("span.faint", "Tick another job to compare."),
    ticked.size > 1 && h("a.button", { href }, `Compare ${ticked.size} jobs`),
    ticked.size > 0 && h("button.quiet", { onclick: untick }, "Untick all"),
  ];
}

function tickBox(job) {
  const onchange = () => ticked.delete(job.id) || ticked.add(job.id);
  const ariaLabel = `Compare ${job.id.slice(0, 8)}`;
  return h("input", { type: "checkbox", checked: ticked.has(job.id), ariaLabel, onchange });
}

function nothing(filtered) {
  const start = ["No jobs yet. ", h("a", { href: "#/new" }, "Start from an example"), "."];
  return h("p.empty", filtered ? "No job matches." : start);
}

const emptyRow = () => h("tr", h("td"), h("td"), h("td"), h("td"), h("td.faint"), h("td"));

/** With a `sweep`, the row stands for all of its jobs. */
function fillRow(page, row, job, sweep, shared) {
  const [tick, name, status, bar, submitted, actions] = row.children;
  const size = sweep ? `${sweep.jobs.length} points` : job.id.slice(0, 8);
  const about = [job.name && job.kind, size, shared && job.owner].filter(Boolean);
  const href = sweep ? `#/sweeps/${sweep.id}` : `#/jobs/${job.id}`;
  const state = sweep ? sweepStatus(sweep) : job.status;
  refresh(tick, !sweep, () => !sweep && tickBox(job));
  refresh(name, about, () => [
    h("a.name", { href }, sweep ? sweepTitle(job) : titleOf(job)),
    tags(job),
    h("small.faint", about.join(" · ")),
    h("small.faint.description", sweep ? sweepDescription(sweep) : job.description),
  ]);
  refresh(status, state, () => badge(state));
  refresh(bar, sweep ?? job, () => (sweep ? sweepProgress(sweep) : progress(job)));
  refresh(submitted, moment(job.created_at), () => moment(job.created_at));
  refresh(actions, state, () => !sweep && cancelButton(page, job));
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
