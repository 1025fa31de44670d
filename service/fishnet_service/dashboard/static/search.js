// The search above the list of jobs. It lives in the page's address, so it can be bookmarked.

import { address } from "./api.js";
import { h } from "./dom.js";

const STATUSES = ["", "queued", "running", "succeeded", "failed", "cancelled"];
const FIELDS = {
  name: ["Name contains"],
  kind: ["Kind", { placeholder: "transport" }],
  model: ["Model", { placeholder: "toda" }],
  tag: ["Tag"],
  since: ["From", { type: "date" }],
  until: ["Until", { type: "date" }],
  where: ["Fields of the spec", { placeholder: "anisotropy=0.5, sites=1024" }],
};

export class Search {
  constructor(query) {
    const names = ["status", "sweep", ...Object.keys(FIELDS)];
    this.filters = Object.fromEntries(names.map((name) => [name, query.get(name) ?? ""]));
    this.active = Object.values(this.filters).some(Boolean);
  }

  link(changes) {
    return address("#/", { ...this.filters, ...changes });
  }

  /** For the server. The days are the user's own, and a search within a sweep lists its points. */
  parameters() {
    const { since, until, where, status, sweep } = this.filters;
    const local = (day, time) => day && (new Date(`${day}T${time}`).toJSON() ?? day);
    return {
      ...this.filters,
      since: local(since, "00:00"),
      until: local(until, "23:59:59.999"),
      where: where.split(/[,;\s]+(?=[\w.-]+\s*=)/).filter(Boolean),
      fold_sweeps: !(status || where || sweep),
    };
  }

  statuses() {
    const link = (status) => ({
      href: this.link({ status }),
      ariaCurrent: status === this.filters.status,
    });
    return h(
      "div.filters",
      STATUSES.map((status) => h("a", link(status), status || "all")),
    );
  }

  form() {
    const inputs = Object.entries(FIELDS).map(([name, [label, looks]]) =>
      h("label", label, h("input", { name, value: this.filters[name], ...looks })),
    );
    const onsubmit = (event) => {
      event.preventDefault();
      const typed = [...new FormData(event.target)].map(([name, text]) => [name, text.trim()]);
      location.hash = this.link(Object.fromEntries(typed));
    };
    const clear = this.active && h("a", { href: "#/" }, "Clear");
    return h(
      "form.search",
      { role: "search", onsubmit },
      inputs,
      h("div.buttons", h("button", "Search"), clear),
    );
  }
}
