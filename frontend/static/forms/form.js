// A form around a control: it checks the entries, sends them, and puts each fault beside its field.

import { Problem } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { problemBox } from "../lib/problems.js";
import { refresh } from "./compose.js";

const nameOf = (input) => input.ariaLabel ?? input.labels[0]?.textContent;

const clearNotes = (root) => root.querySelectorAll(".fault").forEach((note) => note.remove());

export function clearFaults(root) {
  root.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
  clearNotes(root);
}

function reveal(node) {
  for (let outer = node.closest("details"); outer; outer = outer.parentElement.closest("details")) outer.open = true;
}

/** Marks the entries that cannot be read, and gives the first of them. While the user types, a blank is no fault. */
export function markUnreadable(root, { isTyping = false } = {}) {
  clearNotes(root);
  const isFaulty = (input) => input.validity.customError && (input.value || !isTyping);
  const faulty = [...root.querySelectorAll("input")].filter(isFaulty);
  for (const input of faulty) {
    const editor = input.closest(".editor");
    input.ariaInvalid = "true";
    const note = h("small.fault", { role: "alert" }, editor && `${nameOf(input)}: `, input.validationMessage);
    (editor?.firstChild ?? input).after(note);
    reveal(input);
  }
  return faulty[0];
}

/** Marks the field that a fault such as "design.steps[1].end" names, and gives its label. */
function markField(root, { field, row }) {
  let node = root;
  for (const part of (row == null && field?.split(/[.[\]]+/).filter(Boolean)) || []) {
    node = node.querySelector(`[data-field="${CSS.escape(part)}"]`) ?? node;
  }
  if (node === root) return null;
  reveal(node);
  const inputs = node.querySelectorAll("input, select");
  if (inputs.length !== 1) return node.querySelector(":scope > legend")?.textContent;
  inputs[0].ariaInvalid = "true";
  return nameOf(inputs[0]);
}

export const problemWithin = (root, problem) => problemBox(problem, (fault) => markField(root, fault));

/**
 * `buttons` is {label: run}, the main one first. `run(request, slot)` may show progress in `slot`,
 * and what it gives is shown there, under the form.
 */
export function form(control, buttons, look = "stack") {
  const slot = h("div.stack.outcome");
  const submitters = Object.keys(buttons).map((label, index) =>
    h(index ? "button.secondary" : "button.primary", label),
  );
  const entries = h(`form.${look}`, { novalidate: true, onsubmit, oninput: () => refresh(entries) });
  fill(entries, control.node, h("div.actions", submitters));
  refresh(entries);

  async function onsubmit(event) {
    event.preventDefault();
    const pressed = event.submitter ?? submitters[0];
    if (slot.ariaBusy) return;
    clearFaults(entries);
    const unreadable = markUnreadable(entries);
    if (unreadable) return unreadable.focus();
    slot.ariaBusy = pressed.ariaDisabled = "true";
    try {
      fill(slot, await buttons[pressed.textContent](control.read(), slot));
    } catch (problem) {
      fill(slot, problemWithin(entries, problem));
      if (problem instanceof Problem) slot.firstChild.focus();
    }
    slot.ariaBusy = pressed.ariaDisabled = null;
  }

  return { node: h("div.stack", entries, slot), slot };
}
