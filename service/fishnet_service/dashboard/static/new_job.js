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
    const kept = draft.address === location.hash ? draft : {};
    const spec = kept.spec ?? example?.spec ?? (await specOf(page, job));
    const sweep = sweepForm(kept.over ?? page.query.getAll("over"));
    const fields = specForm(api.components.schemas, spec);
    page.show("New job", form(page, fields, sweep, examples, example));
    return true;
  });
}

async function specOf(page, job) {
  const path = `v1/jobs/${encodeURIComponent(job)}`;
  const [{ name, tags }, spec] = await Promise.all([json(path, page), json(`${path}/spec`, page)]);
  return { ...spec, name, tags };
}

function sweepForm(over) {
  const lines = h("textarea", {
    value: over.join("\n"),
    placeholder: "model.anisotropy=0.5,1,2",
    spellcheck: false,
  });
  const about = "To run a grid, give one line FIELD=V1,V2,… or FIELD=FIRST:LAST:STEP for each field.";
  return {
    element: h("label.sweep", h("h2", "Parameter sweep"), lines, h("small.faint", about)),
    read: () => lines.value.split("\n").filter((line) => line.trim()),
  };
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

function form(page, fields, sweep, examples, example) {
  const verdict = h("div.verdict", { ariaLive: "polite" });
  let timer, checking, key, sweepId;

  const ask = (path, signal) => json(path, { method: "POST", body: fields.read(), signal });
  const plan = (signal) => ask(address("v1/sweeps/plan", { over: sweep.read() }), signal);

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
      const { cost, points } = sweep.read().length
        ? await plan(signal)
        : { cost: await ask("v1/estimate", signal) };
      showProblems(fields.element, []);
      fill(verdict, costs(cost, points));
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
    sweepId = null;
    timer = setTimeout(() => check().catch((error) => page.report(error)), PAUSE_MILLISECONDS);
  }

  const send = (body, once, query = {}) =>
    json(address("v1/jobs", query), { method: "POST", body, headers: { "Idempotency-Key": once } });

  /** If the queue fills up half way, Run sends the remaining points into the same sweep. */
  async function sendSweep() {
    const [{ id, points }, once] = [await plan(), key];
    const query = { sweep: (sweepId ??= id) };
    for (const [place, { point, spec }] of points.entries()) {
      try {
        await send(spec, `${once}-${place}`, { ...query, point });
      } catch (error) {
        const msg = `${place} of ${points.length} points were sent, and Run sends the rest`;
        if (place) error.problems?.push({ loc: [], msg });
        throw error;
      }
    }
    return `#/sweeps/${query.sweep}`;
  }

  async function submit() {
    stopChecking();
    try {
      location.hash = sweep.read().length
        ? await sendSweep()
        : `#/jobs/${(await send(fields.read(), key)).id}`;
    } catch (error) {
      refuse(error);
      fields.element.querySelector("[aria-invalid]")?.focus();
    }
  }

  const here = location.hash;
  page.signal.addEventListener("abort", () => {
    stopChecking();
    draft = { address: here, spec: fields.read(), over: sweep.read() };
  });
  fields.element.oninput = sweep.element.oninput = changed;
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
    h("aside.card", sweep.element, h("h2", "Estimate"), verdict, h("button.primary", "Run")),
  );
}

function costs(cost, points) {
  const facts = {
    ...(points && { Points: points.length }),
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
