// Parts of a page that wait for the server.

import { button, fill, h } from "./dom.js";
import { problemBox } from "./problems.js";

/** Fills `slot` with what `build(slot)` gives, or with its refusal. Meanwhile `build` may show progress there. */
export async function load(slot, build) {
  slot.setAttribute("aria-busy", "true");
  try {
    fill(slot, await build(slot));
  } catch (problem) {
    fill(slot, problemBox(problem));
  }
  slot.removeAttribute("aria-busy");
}

export function pending(build) {
  const slot = h("div.stack", h("p.quiet.waiting", "Working…"));
  load(slot, build);
  return slot;
}

/** `build` receives what the server gave the page, and the element in which to show progress. */
export function startPage(build) {
  const main = document.querySelector("main");
  load(main, () => build(JSON.parse(main.dataset.given), main));
}

/** A button that works once at a time. Its progress and its refusal appear in `slot`. */
export function action(label, slot, run, look) {
  const node = button(
    label,
    async () => {
      if (node.ariaDisabled) return;
      node.ariaDisabled = "true";
      await load(slot, async () => void (await run(slot)));
      node.ariaDisabled = null;
      if (slot.firstChild) slot.scrollIntoView({ block: "nearest" });
    },
    look,
  );
  return node;
}
