// Elements are built from nodes and never from markup, so users' text stays text.

/** h("a.button", {href}, "Text", …): a tag with classes, its properties, and children. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

const shown = new WeakMap();

/** Rebuild only when `data` has changed, so that polling takes away no click or selection. */
export function refresh(element, data, build) {
  const now = JSON.stringify(data);
  if (shown.get(element) !== now) fill(element, build());
  shown.set(element, now);
}

export function table(headings, rows) {
  const head = h(
    "thead",
    h(
      "tr",
      headings.map((heading) => h("th", heading)),
    ),
  );
  return h("div.scroll", h("table", head, rows));
}

export function card(title, ...children) {
  return h("section.card", title && h("h2", title), children);
}
