// The address after # chooses a view, so that each can be bookmarked.

import { Refusal, request, token } from "./api.js";
import { comparisonView } from "./comparison.js";
import { card, fill, h } from "./dom.js";
import { sentence } from "./format.js";
import { jobView } from "./job.js";
import { newJobView } from "./new_job.js";
import { queueView } from "./queue.js";
import { sweepView } from "./sweep.js";

const POLL_MILLISECONDS = 1000;

const main = document.querySelector("main");
const trouble = document.querySelector("#trouble");
const signOut = document.querySelector("#sign-out");
let leaving = new AbortController();

/** What a view needs of the page. Its signal aborts when the user goes elsewhere. */
class Page {
  constructor(query) {
    leaving.abort();
    leaving = new AbortController();
    this.signal = leaving.signal;
    this.query = new URLSearchParams(query);
    trouble.hidden = true;
    signOut.hidden = !token.get();
  }

  show(title, ...content) {
    if (this.signal.aborted) return;
    document.title = `${title} · Fishnet circuits`;
    if (content.length) fill(main, content);
  }

  /** Repeat `step` until it returns true, through outages, and only while the page is seen. */
  async poll(step) {
    for (let first = true; !this.signal.aborted; first = false) {
      const began = performance.now();
      try {
        const done = (first || !document.hidden) && (await step());
        if (trouble.passing) trouble.hidden = true;
        if (done) return;
      } catch (error) {
        if (!error.passing) throw error;
        this.report(error, " Trying again…");
      }
      // A search through very many jobs must not keep the server busy.
      const pause = Math.min(30000, Math.max(POLL_MILLISECONDS, 10 * (performance.now() - began)));
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  /** A handler that keeps its button from being pressed twice, and reports what goes wrong. */
  action(work) {
    return async (event) => {
      const button = event.submitter ?? event.currentTarget;
      event.preventDefault();
      button.disabled = true;
      trouble.hidden = true;
      await work().catch((error) => this.report(error));
      button.disabled = false;
    };
  }

  report(error, retrying = "") {
    if (this.signal.aborted) return;
    if (!(error instanceof Refusal)) throw error;
    if (error.status === 401) return signIn();
    fill(trouble, sentence(error.message), retrying);
    Object.assign(trouble, { hidden: false, passing: Boolean(retrying) });
  }
}

function signIn() {
  const REFUSED = "This token is unknown or revoked.";
  const problem = h("p.problem", { role: "alert" }, token.get() && REFUSED);
  token.forget();
  const page = new Page();
  const secret = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const remember = h("input", { type: "checkbox" });
  const onsubmit = page.action(async () => {
    const given = secret.value.trim();
    const headers = { Authorization: `Bearer ${encodeURIComponent(given)}` };
    try {
      await request("v1/status", { headers });
    } catch (error) {
      return fill(problem, error.status === 401 ? REFUSED : sentence(error.message));
    }
    token.set(given, remember.checked);
    route();
  });
  const form = h(
    "form.card.sign-in",
    { onsubmit },
    h("h1", "Sign in"),
    h("p.faint", "A token comes from ", h("code", "fishnet token create NAME"), " on the server."),
    h("label", "Token", secret),
    problem,
    h("label.check", remember, "Stay signed in on this computer"),
    h("button.primary", "Sign in"),
  );
  page.show("Sign in", form);
  secret.focus();
}

async function route() {
  const [, path, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/);
  const page = new Page(query);
  const id = path.match(/^jobs\/(\w+)$/)?.[1];
  const sweep = path.match(/^sweeps\/(sweep-\w+)$/)?.[1];
  scrollTo(0, 0);
  try {
    if (id) await jobView(page, id);
    else if (sweep) await sweepView(page, sweep);
    else if (path === "compare") await comparisonView(page);
    else if (path === "new") await newJobView(page);
    else if (path === "") await queueView(page);
    else throw new Refusal(404);
  } catch (error) {
    if (error.status !== 404) return page.report(error);
    const why = "There is no such page or job. A job may have been deleted, or be another user's.";
    page.show("Not found", card(null, h("h1", "Not found"), h("p.faint", why)));
  }
}

signOut.onclick = () => {
  token.forget();
  location.reload();
};
addEventListener("hashchange", route);
route();
