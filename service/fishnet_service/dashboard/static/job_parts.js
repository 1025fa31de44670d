// What the list of jobs and a job's own page both show.

import { address, request } from "./api.js";
import { h } from "./dom.js";
import { duration, words } from "./format.js";

export const titleOf = (job) => job.name?.trim() || words(job.kind);

export const badge = (status) => h(`span.badge.${status}`, status);

export const tags = (job) =>
  job.tags.map((tag) => h("a.tag", { href: address("#/", { tag }) }, tag));

/** A bar while the job is unfinished; afterwards, how it ended. */
export function progress(job) {
  const percent = `${Math.floor(100 * job.progress)}%`;
  if (job.status === "cancelled") return h("span.faint", `stopped at ${percent}`);
  if (job.error) return h("span.problem", { title: job.error.message }, job.error.message);
  if (job.cached) return h("span.faint", "from the cache");
  if (job.finished_at) {
    const seconds = (new Date(job.finished_at) - new Date(job.created_at)) / 1000;
    return h("span.faint", `took ${duration(seconds)}`);
  }
  const outlook =
    job.waiting ?? (job.seconds_left !== null && `${duration(job.seconds_left)} left`);
  return [
    h("progress", { value: job.progress, ariaLabel: "Progress" }),
    h("small.faint", [percent, outlook].filter(Boolean).join(" · ")),
  ];
}

export const sweepTitle = (job) =>
  `${titleOf(job)}: sweep of ${Object.keys(job.sweep.point).join(", ")}`;

/** The words of the jobs' descriptions that are the same at every point. */
export function sweepDescription({ jobs }) {
  const all = jobs.map((job) => new Set(job.description.split(/,? /)));
  const shared = (word) => all.every((some) => some.has(word));
  const phrases = jobs[0].description.split(", ").map((one) => one.split(" ").filter(shared));
  return phrases.filter((phrase) => phrase.length).map((phrase) => phrase.join(" ")).join(", ");
}

export const sweepStatus = ({ statuses }) =>
  ["running", "queued", "failed", "cancelled", "succeeded"].find((status) => statuses[status]);

export function sweepProgress({ jobs, statuses }) {
  const counts = Object.entries(statuses).map(([status, count]) => `${count} ${status}`);
  if (jobs.every((job) => job.finished_at)) return h("span.faint", counts.join(", "));
  const done = jobs.reduce((sum, job) => sum + (job.finished_at ? 1 : job.progress), 0);
  return [
    h("progress", { value: done / jobs.length, ariaLabel: "Progress" }),
    h("small.faint", counts.join(", ")),
  ];
}

export function cancelButton(page, job) {
  const cancel = async () => {
    if (job.status === "running" && !confirm(`Cancel “${titleOf(job)}”? It will have no result.`)) {
      return;
    }
    await request(`v1/jobs/${job.id}/cancel`, { method: "POST" });
  };
  return !job.finished_at && h("button", { onclick: page.action(cancel) }, "Cancel");
}
