// The interval methods that a study may compare: only those that apply to what it simulates.

import { post } from "../lib/api.js";
import { choicesOf } from "../lib/catalogue.js";
import { fill, h } from "../lib/dom.js";
import { checkboxes } from "../forms/fields.js";

const TYPING_PAUSE = 300;

/** Reads as a list of methods. `scenario()` is the study as entered so far; while it is faulty, the offer stays. */
export function applicableMethods(scenario, ticked) {
  const node = h("div");
  let control, asked, timer;
  const offer = (names) => {
    control = checkboxes("Interval methods", choicesOf("methods", names), control?.read() ?? ticked);
    fill(node, control.node);
  };
  async function ask(text) {
    const found = await post("/studies/options", JSON.parse(text)).catch(() => null);
    if (text !== asked) return;
    if (found) offer(found.methods);
    node.ariaBusy = null;
  }
  node.refresh = () => {
    const text = JSON.stringify(scenario());
    if (text === asked) return;
    asked = text;
    node.ariaBusy = "true";
    clearTimeout(timer);
    timer = setTimeout(() => ask(text), TYPING_PAUSE);
  };
  offer();
  return { node, read: () => control.read() };
}
