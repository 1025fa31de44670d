// Jobs side by side, as `fishnet compare` shows them.

import { address, json } from "./api.js";
import { card, h, table } from "./dom.js";
import { measured } from "./format.js";
import { badge, titleOf } from "./job_parts.js";
import { figureCard } from "./result.js";

const SIGMAS = "In brackets is the distance from A, in standard errors σ of the difference.";

const letter = (place) => String.fromCharCode(65 + place);

export function comparisonView(page) {
  const chosen = { job: page.query.getAll("job") };
  return page.poll(async () => {
    const { jobs, fields, summary, notes } = await json(address("v1/comparison", chosen), page);
    const sideBySide = (heading, rows, cell) =>
      table(
        [heading, ...jobs.map((_, place) => letter(place))],
        h(
          "tbody",
          Object.entries(rows).map(([name, row]) => h("tr", h("td", h("code", name)), row.map(cell))),
        ),
      );
    page.show(
      "Comparison",
      card(null, h("h1", "Comparison"), h("dl", jobs.map(legend))),
      card(
        "Fields that differ",
        Object.keys(fields).length
          ? sideBySide("Field", fields, (text) => h("td", text))
          : h("p.faint", "The specs are the same."),
      ),
      Object.keys(summary).length > 0 &&
        card("Summaries", sideBySide("Name", summary, compared), h("p.faint", SIGMAS)),
      notes.map((note) => h("p.warning", note)),
      figureCard(page, "v1/comparison/figure", chosen),
    );
    return true;
  });
}

function legend(job, place) {
  const link = h("a", { href: `#/jobs/${job.id}` }, titleOf(job));
  const about = h("small.faint", job.description);
  return [h("dt", letter(place)), h("dd", link, " ", badge(job.status), about)];
}

function compared({ value, error, sigmas }) {
  const distance = sigmas !== null && ` (${sigmas < 0 ? "" : "+"}${sigmas.toFixed(1)}σ)`;
  return h("td", measured(value, error), distance && h("b", distance));
}
