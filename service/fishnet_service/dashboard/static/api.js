// Requests to the server. Paths are relative, so a proxy may serve it under any prefix.

const TOKEN = "fishnet-token";

export const token = {
  get: () => sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN),
  set: (value, remember) => (remember ? localStorage : sessionStorage).setItem(TOKEN, value),
  forget: () => [sessionStorage, localStorage].forEach((store) => store.removeItem(TOKEN)),
};

/** The server said no, or (with status 0) did not answer. `problems` is a 422's list. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(Array.isArray(detail) ? detail.map((problem) => problem.msg).join("; ") : detail);
    this.status = status;
    this.problems = Array.isArray(detail) ? detail : [{ loc: [], msg: detail }];
  }

  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

export async function request(path, { method = "GET", body, headers = {}, signal } = {}) {
  if (token.get()) headers = { Authorization: `Bearer ${token.get()}`, ...headers };
  if (body) headers = { "Content-Type": "application/json", ...headers };
  if (typeof body === "object") body = JSON.stringify(body);
  let reply, content;
  try {
    reply = await fetch(path, { method, headers, signal, body });
    content = await reply.blob();
  } catch {
    signal?.throwIfAborted();
    throw new Refusal(0, "the server does not answer");
  }
  if (reply.ok) return content;
  const detail = await content
    .text()
    .then(parse)
    .then(
      (json) => json.detail,
      () => null,
    );
  throw new Refusal(reply.status, detail ?? `the server answered ${reply.status}`);
}

export async function json(path, options) {
  const text = await (await request(path, options)).text();
  options?.signal?.throwIfAborted();
  return parse(text);
}

/** A seed may be too long for a double. Its digits are kept as text, which the server reads. */
function parse(text) {
  return JSON.parse(text, (key, value, context) =>
    key === "seed" && value > Number.MAX_SAFE_INTEGER
      ? (context?.source ?? "too long for this browser to read")
      : value,
  );
}

/** The address `path?query`, less the parameters that are empty. A list repeats its name. */
export function address(path, parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, given]) =>
    [given].flat().map((value) => [name, value]),
  );
  const query = new URLSearchParams(pairs.filter(([, value]) => value));
  return `${path}?${query}`.replace(/\?$/, "");
}
