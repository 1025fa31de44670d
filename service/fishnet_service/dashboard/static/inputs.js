// The control for one field of a spec: {element, read}. An empty one reads as undefined.
// Numbers are sent as they were typed. The server reads them, so none is rounded or guessed here.

import { h } from "./dom.js";

const bare = (text) => text.replace(/[[\]{}"]/g, "").trim();

/** Where spaces part the numbers, a comma within one is a decimal comma: the server refuses it. */
const items = (text) => text.split(/\s/.test(text) ? /\s*,\s+|\s+/ : ",");

const IN_A_LINE = { hint: "a, b, …", write: (list) => list.join(", ") };

const NOTATIONS = {
  plain: { write: String, read: (text) => text },
  list: { ...IN_A_LINE, read: (text) => items(bare(text)) },
  reals: {
    ...IN_A_LINE,
    // Without a space or a point, 0,25 may be one number or two.
    read: (text) => (/[\s.]/.test(text) ? items(bare(text)) : [bare(text)]),
  },
  oneOrMore: {
    write: (value) => [value].flat().join(", "),
    read: (text) => (/\s|\..*,|,.*[.,]/.test(text) ? items(bare(text)) : text),
  },
  labels: {
    ...IN_A_LINE,
    read: (text) => text.split(/\s*,\s*/).filter(Boolean),
  },
  rows: {
    hint: "a, b\nc, d",
    write: (rows) => rows.map((row) => row.join(", ")).join("\n"),
    read: (text) =>
      text
        .split(/\]\s*,|[;\n]/)
        .map(bare)
        .filter(Boolean)
        .map(items),
  },
  table: {
    hint: "name = value, …",
    write: (table) =>
      Object.entries(table)
        .map((entry) => entry.join(" = "))
        .join(", "),
    read(text) {
      const entries = bare(text)
        .split(/\s*,\s*/)
        .map((entry) => entry.split(/\s*[=:]\s*/));
      const sound = entries.every((entry) => entry.length === 2);
      return sound && new Map(entries).size === entries.length ? Object.fromEntries(entries) : text;
    },
  },
};

const mayBeList = ({ type, anyOf }) => type !== "array" && anyOf?.some((one) => one.type === "array");

function notationOf({ type, items, anyOf }) {
  if (mayBeList({ type, anyOf })) return NOTATIONS.oneOrMore;
  if (type === "object") return NOTATIONS.table;
  if (type !== "array") return NOTATIONS.plain;
  if (items?.type === "array") return NOTATIONS.rows;
  if (items?.type === "number") return NOTATIONS.reals;
  return items?.type === "string" && !items.enum ? NOTATIONS.labels : NOTATIONS.list;
}

/** Fields of one name may differ between kinds, so a value that does not suit is left out. */
function suits(value, { type, anyOf }) {
  if (Array.isArray(value) && mayBeList({ type, anyOf })) return true;
  const shape = Array.isArray(value) ? "array" : typeof value;
  return value != null && ["array", "object"].every((name) => (shape === name) === (type === name));
}

export function input(schema, value) {
  const options = schema.enum ?? (schema.type === "boolean" && [true, false]);
  if (options) {
    const unset = schema.default == null ? "" : `${schema.default} (default)`;
    const element = h(
      "select",
      new Option(unset, ""),
      options.map((name) => new Option(name)),
    );
    element.selectedIndex = options.indexOf(value) + 1;
    return { element, read: () => options[element.selectedIndex - 1] };
  }
  const notation = notationOf(schema);
  const text = (given) => (suits(given, schema) ? notation.write(given) : "");
  const element = h(notation === NOTATIONS.rows ? "textarea" : "input", {
    value: text(value),
    placeholder: text(schema.default) || (notation.hint ?? ""),
    spellcheck: false,
    autocomplete: "off",
  });
  const read = () => (element.value.trim() ? notation.read(element.value.trim()) : undefined);
  return { element, read };
}
