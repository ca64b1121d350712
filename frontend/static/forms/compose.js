// Controls made of controls. Their shape mirrors the request, so that the API's faults can find their fields.

import { disclosure, fill, h } from "../lib/dom.js";

const nodesOf = (controls) => controls.filter(Boolean).map((control) => control.node);

/** Reads as {[name]: value}, or as nothing while the control has no value. */
export function named(name, control) {
  control.node.dataset.field = name;
  return { ...control, read: () => (control.read() === undefined ? {} : { [name]: control.read() }) };
}

/** One object from several controls that each read as an object. Anything falsy among them is skipped. */
export function merged(controls, layout = "div.stack") {
  const parts = controls.filter(Boolean);
  return { node: h(layout, nodesOf(parts)), read: () => Object.assign({}, ...parts.map((part) => part.read())) };
}

/** Fields side by side, from {name: control}. */
export function row(fields, layout = "div.fields") {
  return merged(
    Object.entries(fields).map(([name, control]) => control && named(name, control)),
    layout,
  );
}

/** Fields that flow on within the row around them. */
export const inline = (fields) => row(fields, "div.inline");

/** Shown, but not part of the request: a choice that only steers the form, or a line of text. */
export const unread = (controlOrNode) => ({ node: controlOrNode.node ?? controlOrNode, read: () => ({}) });

export const mapped = (control, change) => ({ ...control, read: () => change(control.read()) });
export const tucked = (title, control, open) => ({ ...control, node: disclosure(title, control.node, open) });

export function titled(title, control, look) {
  return { ...control, node: h(`fieldset.${look}`, h("legend", title), control.node) };
}

/**
 * A control that is built again whenever `key()` changes: `build(key, value)` gives a control, or nothing.
 * `value` is what it last read, so that entries outlive the change.
 */
export function dependent(key, build, value) {
  const node = h("div.dependent");
  let control, builtFor;
  node.refresh = () => {
    const current = JSON.stringify([key()]);
    if (current === builtFor) return;
    builtFor = current;
    if (control) value = control.read() ?? value;
    control = build(key(), value) || null;
    fill(node, control?.node);
  };
  node.refresh();
  return { node, read: () => control?.read() };
}

/** A control that is there only while `condition()` holds, and that keeps its entries meanwhile. */
export const when = (condition, control) =>
  dependent(
    () => Boolean(condition()),
    (holds) => holds && control,
  );

/** Brings the dependent controls under `root` up to date, each after those above it. */
export function refresh(root) {
  // Refreshing one control may put others on the page, which the walker then meets.
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT);
  while (walker.nextNode()) /** @type {any} */ (walker.currentNode).refresh?.();
}
