// Tabs that build their panel when first opened, and that keep their place in the address.

import { h, newId } from "./dom.js";

const MOVES = { ArrowRight: 1, ArrowLeft: -1 };

/** `pages` is a list of {name, label, build, isFresh?}. A fresh one is built each time that it is opened. */
export function tabs(label, pages) {
  const panels = pages.map(() => h("div.stack", { role: "tabpanel", id: newId() }));
  const buttons = pages.map((page, index) =>
    h("button", { type: "button", role: "tab", id: newId(), onclick: () => choose(index) }, page.label),
  );

  function show(chosen) {
    buttons.forEach((tab, index) => {
      tab.ariaSelected = String(index === chosen);
      tab.tabIndex = index === chosen ? 0 : -1;
      tab.setAttribute("aria-controls", panels[index].id);
      panels[index].setAttribute("aria-labelledby", tab.id);
      panels[index].hidden = index !== chosen;
    });
    if (!panels[chosen].firstChild || pages[chosen].isFresh)
      panels[chosen].replaceChildren(h("h2.unseen", pages[chosen].label), pages[chosen].build());
  }

  function choose(index) {
    history.replaceState(null, "", location.pathname + location.search + (index ? `#${pages[index].name}` : ""));
    buttons[index].focus();
    show(index);
  }

  function onkeydown({ key, target }) {
    if (key in MOVES) choose((buttons.indexOf(target) + MOVES[key] + pages.length) % pages.length);
  }

  const indexOf = (name) =>
    Math.max(
      pages.findIndex((page) => page.name === name),
      0,
    );
  show(indexOf(location.hash.slice(1)));
  const node = h("div.stack", h("div.tabs", { role: "tablist", "aria-label": label, onkeydown }, buttons), panels);
  function open(name) {
    choose(indexOf(name));
    // The panel may still be loading, so it is given the room that scrolling to it needs.
    node.classList.add("roomy");
    node.scrollIntoView();
  }
  return { node, open };
}
