// A form for a spec, built from the server's own schema: a new field or kind needs no code here.
// Each part is {element, read}. What can hold an error has its dotted path in `data-path`.

import { fill, h } from "./dom.js";
import { sentence, words } from "./format.js";
import { input } from "./inputs.js";

const ALWAYS_SHOWN = ["name", "tags", "samples"];
const NOT_OFFERED = ["file"]; // The server reads no files.

export function specForm(schemas, spec) {
  /** A schema with its reference followed, and whether it may be null. */
  function resolve(schema) {
    const inner = schema.anyOf?.find((option) => option.type !== "null") ?? schema;
    const named = schemas[inner.$ref?.split("/").pop()];
    return { ...named, ...inner, ...schema, nullable: Boolean(schema.anyOf) };
  }

  function row(path, control, about = "") {
    control.id = `field-${path.join(".")}`;
    const label = h("label", { htmlFor: control.id }, path.at(-1));
    return marked(path, h("div.field", label, control, h("small.faint", about)));
  }

  function part(path, schema, value) {
    if (!schema.discriminator && !schema.properties) {
      const { element, read } = input(schema, value);
      return { element: row(path, element, schema.description), read };
    }
    const group = schema.discriminator ? choice : schema.nullable ? optional : fields;
    const { element, read } = group(path, schema, value);
    const legend = h("legend", words(path.at(-1)));
    return { element: marked(path, h("fieldset", legend, element)), read };
  }

  /** One of several tables. Fields that two of them share keep their values. */
  function choice(path, { discriminator: { propertyName: tag, mapping } }, value) {
    const names = Object.keys(mapping).filter((name) => !NOT_OFFERED.includes(name));
    const select = h(
      "select",
      names.map((name) => new Option(name)),
    );
    const [head, body] = [row([...path, tag], select), h("div")];
    let chosen;
    const choose = (values) => {
      const schema = resolve({ $ref: mapping[select.value] });
      chosen = fields(path, schema, values, tag);
      fill(head.querySelector("small"), schema.description);
      fill(body, chosen.element);
    };
    select.value = value?.[tag] ?? names[0];
    select.onchange = () => choose(chosen.read());
    choose(value);
    return { element: [head, body], read: () => ({ [tag]: select.value, ...chosen.read() }) };
  }

  /** A table whose mere presence asks for something. */
  function optional(path, schema, value) {
    const inner = fields(path, schema, value);
    const body = h("div", { hidden: !value }, inner.element);
    const wanted = h("input", { type: "checkbox", checked: Boolean(value) });
    wanted.onchange = () => (body.hidden = !wanted.checked);
    const read = () => (wanted.checked ? (inner.read() ?? {}) : undefined);
    return { element: [h("label.check", wanted, schema.description), body], read };
  }

  /** A table. In the spec itself, the fields that it leaves alone are folded away. */
  function fields(path, { properties, required = [] }, value, tag) {
    const parts = Object.keys(properties)
      .filter((name) => name !== tag)
      .map((name) => ({
        name,
        ...part([...path, name], resolve(properties[name]), value?.[name]),
      }));
    const given = () => parts.map(({ name, read }) => [name, read()]).filter(([, v]) => v != null);
    const read = () => (given().length ? Object.fromEntries(given()) : undefined);
    const shown = [...ALWAYS_SHOWN, ...required, ...given().map(([name]) => name)];
    const rest = parts.filter(({ name }) => !shown.includes(name));
    const folded = !path.length && "model" in properties ? rest : [];
    const elements = (some) => some.map(({ element }) => element);
    const summary = h("summary", `More: ${folded.map(({ name }) => name).join(", ")}`);
    const more = folded.length > 0 && h("details", summary, elements(folded));
    return { element: [elements(parts.filter((one) => !folded.includes(one))), more], read };
  }

  const root = choice([], schemas.Spec, spec);
  return { element: h("div.fields", root.element), read: root.read };
}

function marked(path, element) {
  element.dataset.path = path.join(".");
  return element;
}

/** Put each problem by its field, or by the nearest table round it. Gives those that have none. */
export function showProblems(form, problems) {
  for (const old of form.querySelectorAll(".problem")) old.remove();
  for (const old of form.querySelectorAll("[aria-invalid]")) old.ariaInvalid = null;
  const places = [...form.querySelectorAll("[data-path]")];
  return problems.filter(({ loc, msg, input }) => {
    const path = `${loc.slice(1).join(".")}.`;
    const place = places.findLast(({ dataset }) => path.startsWith(`${dataset.path}.`));
    if (!place || loc[0] !== "body") return true;
    const item = typeof loc.at(-1) === "number" && input !== null && `${JSON.stringify(input)}: `;
    place.append(h("p.problem", { role: "alert" }, item ? item + msg : sentence(msg)));
    place.closest("details")?.setAttribute("open", "");
    place.querySelector(":scope > [id]")?.setAttribute("aria-invalid", "true");
    return false;
  });
}
