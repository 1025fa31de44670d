// A result's warnings, figure, summary, arrays and provenance.

import { address, request, token } from "./api.js";
import { card, fill, h, table } from "./dom.js";
import { measured, sentence, written } from "./format.js";

const MOST_CHARACTERS = 20000;

export function resultCards(page, path, { warnings, summary, shapes, meanings, provenance }) {
  return [
    warnings.map((warning) => h("p.warning", warning)),
    figureCard(page, `${path}/figure`),
    h(
      "div.columns",
      h("div.stack", summaryCard(summary, meanings), provenanceCard(provenance)),
      arraysCard(page, path, shapes, provenance.dimensions, meanings),
    ),
  ];
}

/** A plain link cannot carry the token, so with one the page fetches the file itself. */
export function download(page, path, name, format, query) {
  const href = address(path, { format, ...query });
  const file = `${name}.${format}`;
  const save = page.action(async () => {
    const copy = h("a", { href: URL.createObjectURL(await request(href)), download: file });
    copy.click();
    setTimeout(() => URL.revokeObjectURL(copy.href), 60000);
  });
  const onclick = token.get() ? save : null;
  return h("a.file", { href, download: file, ariaLabel: file, onclick }, format);
}

export function figureCard(page, path, query = {}) {
  const figure = h("figure", h("p.empty", "Drawing…"));
  const links = h("div.buttons");
  const show = (image) => {
    const src = URL.createObjectURL(image);
    page.signal.addEventListener("abort", () => URL.revokeObjectURL(src));
    fill(figure, h("img", { src, alt: "The result's figure" }));
    const link = (format) => download(page, path, "figure", format, query);
    fill(links, ["png", "pdf", "svg"].map(link));
  };
  request(address(path, query), page).then(show, (error) =>
    fill(figure, h("p.empty", sentence(error.message))),
  );
  return card(null, h("div.bar", h("h2", "Figure"), links), figure);
}

const meaning = ({ long_name, units } = {}) =>
  h("small.faint", long_name, units && ` [${units}]`);

function summaryCard(summary, meanings) {
  const isError = (name) => name.endsWith("_error") && name.replace(/_error$/, "") in summary;
  const entries = Object.entries(summary).filter(([name]) => !isError(name));
  const rows = entries.map(([name, value]) => [
    h("dt", name),
    h("dd", { title: JSON.stringify(value) }, measured(value, summary[`${name}_error`])),
    h("dd.meaning", meaning(meanings[name])),
  ]);
  return card("Summary", h("dl", rows));
}

function arraysCard(page, path, shapes, dimensions, meanings) {
  const rows = Object.entries(shapes).map(([name, shape]) => {
    const link = (format) => download(page, `${path}/result/${name}`, name, format);
    const axes = h("td.faint", { title: dimensions[name].join(" × ") }, shape.join(" × "));
    const links = h("div.buttons", shape.length <= 2 && link("csv"), link("npy"));
    return h("tr", h("td", h("code", name), meaning(meanings[name])), axes, h("td", links));
  });
  const whole = ["npz", "json"].map((format) => download(page, `${path}/result`, "result", format));
  const all = h("div.buttons", h("span.faint", "Whole result"), whole);
  const arrays = table(["Name", "Shape", ""], h("tbody", rows));
  arrays.classList.add("compact");
  return card(null, h("div.bar", h("h2", "Arrays"), all), arrays);
}

export function specText(spec) {
  const full = JSON.stringify(spec, (_, value) => value ?? undefined, 2);
  return h("pre", full.length > MOST_CHARACTERS ? `${full.slice(0, MOST_CHARACTERS)}\n…` : full);
}

function provenanceCard({ spec, versions, cpus, numerics_version }) {
  const facts = Object.entries({ numerics_version, versions, cpus });
  return card(
    "Provenance",
    h(
      "dl",
      facts.map(([name, value]) => [h("dt", name), h("dd", written(value))]),
    ),
    h("details", h("summary", "The spec, with its defaults"), specText(spec)),
  );
}
