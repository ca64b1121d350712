// Elements are only ever built from nodes and text, so that users' text cannot become markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export const isRecord = (value) => value != null && Object.getPrototypeOf(value) === Object.prototype;

/**
 * h("p.quiet", {id: "a"}, "text", node). The attributes may be left out; `onclick` and the like add listeners.
 * @param {string} selector A tag, and any classes.
 * @returns {any} The element, whose kind only the selector tells.
 */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  const attributes = isRecord(children[0]) ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
  return node;
}

let lastId = 0;
export const newId = () => `id-${++lastId}`;

export const link = (href, label) => h("a", { href }, label);
export const quiet = (...text) => present(text).length > 0 && h("p.quiet", text);
export const button = (label, onclick, look = "secondary") => h(`button.${look}`, { type: "button", onclick }, label);
export const bullets = (items, selector = "ul") =>
  h(
    selector,
    items.map((item) => h("li", item)),
  );
export const section = (title, ...children) => h("section.stack", h("h2", title), children);

export function disclosure(title, content, open = false) {
  return h("details", { open }, h("summary", title), h("div.stack", content));
}

/** A disclosure whose content is only built when it is first opened. */
export function lazyDisclosure(title, build) {
  const node = disclosure(title);
  node.addEventListener("toggle", () => fill(node.lastChild, build()), { once: true });
  return node;
}

/** A button, for the top of a page, that opens a disclosure further down and goes there. */
export function opener(label, details) {
  return button(label, () => {
    details.open = true;
    details.firstChild.focus();
    // Its content may still be loading, so it is given the room that scrolling to it needs.
    details.classList.add("roomy");
    details.scrollIntoView();
  });
}

export function heading(title, subtitle, ...actions) {
  document.title = `${title} · lifetest`;
  return h("header.heading", h("div", h("h1", title), subtitle && h("p.lead", subtitle)), h("div.actions", actions));
}
