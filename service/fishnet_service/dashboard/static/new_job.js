// The form for a new job. It starts from an example or an earlier job, and is checked as you type.

import { address, json, Refusal } from "./api.js";
import { card, fill, h } from "./dom.js";
import { showProblems, specForm } from "./fields.js";
import { bytes, duration, number, sentence } from "./format.js";

const PAUSE_MILLISECONDS = 300;

/** The form as it was left, so that going back from a failed job loses nothing. */
let draft = {};

export function newJobView(page) {
  return page.poll(async () => {
    const [api, examples] = await Promise.all([
      json("openapi.json", page),
      json("v1/examples", page),
    ]);
    const job = page.query.get("job");
    const name = page.query.get("example") ?? "demo";
    const example = job ? null : examples.find((one) => one.name === name);
    if (!job && !example) throw new Refusal(404);
    const spec =
      draft.address === location.hash ? draft.spec : (example?.spec ?? (await specOf(page, job)));
    page.show("New job", form(page, specForm(api.components.schemas, spec), examples, example));
    return true;
  });
}

async function specOf(page, job) {
  const result = await json(`v1/jobs/${encodeURIComponent(job)}/result?arrays=false`, page);
  return result.provenance.spec;
}

function picker(examples, chosen) {
  const kinds = [...new Set(examples.map(({ spec }) => spec.kind))].sort();
  const groups = kinds.map((label) => {
    const some = examples.filter(({ spec }) => spec.kind === label);
    return h(
      "optgroup",
      { label },
      some.map(({ name }) => new Option(name)),
    );
  });
  const select = h("select", !chosen && new Option("an earlier job", ""), groups);
  select.value = chosen?.name ?? "";
  select.onchange = () => (location.hash = address("#/new", { example: select.value }));
  return h("label.picker", "Start from", select);
}

function form(page, fields, examples, example) {
  const verdict = h("div.verdict", { ariaLive: "polite" });
  let timer, checking, key;

  function refuse(error) {
    if (!(error instanceof Refusal) || error.status === 401) throw error;
    const homeless = showProblems(fields.element, error.problems);
    const count = error.problems.length - homeless.length;
    const texts = homeless.map(({ msg }) => sentence(msg));
    if (count)
      texts.push(count > 1 ? `${count} fields need a change.` : "One field needs a change.");
    fill(
      verdict,
      texts.map((text) => h("p.problem", text)),
    );
  }

  async function check() {
    const { signal } = (checking = new AbortController());
    try {
      const cost = await json("v1/estimate", { method: "POST", body: fields.read(), signal });
      showProblems(fields.element, []);
      fill(verdict, costs(cost));
    } catch (error) {
      if (!signal.aborted) refuse(error);
    }
  }

  function stopChecking() {
    clearTimeout(timer);
    checking?.abort();
  }

  function changed() {
    stopChecking();
    // A second try of one spec, after a lost answer, must not make a second job.
    key = crypto.getRandomValues(new Uint32Array(4)).join("-");
    timer = setTimeout(() => check().catch((error) => page.report(error)), PAUSE_MILLISECONDS);
  }

  async function submit() {
    stopChecking();
    const headers = { "Idempotency-Key": key };
    try {
      const job = await json("v1/jobs", { method: "POST", body: fields.read(), headers });
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      refuse(error);
      fields.element.querySelector("[aria-invalid]")?.focus();
    }
  }

  const here = location.hash;
  page.signal.addEventListener("abort", () => {
    stopChecking();
    draft = { address: here, spec: fields.read() };
  });
  fields.element.oninput = changed;
  changed();
  return h(
    "form.new-job",
    { onsubmit: page.action(submit) },
    card(
      null,
      h("div.bar", h("h1", "New job"), picker(examples, example)),
      example && h("p.faint", example.title),
      fields.element,
    ),
    h("aside.card", h("h2", "Estimate"), verdict, h("button.primary", "Run")),
  );
}

function costs(cost) {
  const facts = {
    "Time on one core": duration(cost.core_seconds),
    Gates: cost.gates.toExponential(1),
    "Memory a core": bytes(cost.memory_bytes),
    Result: bytes(cost.result_bytes),
  };
  return h(
    "dl",
    Object.entries(facts).map(([name, value]) => [h("dt", name), h("dd", value)]),
  );
}
