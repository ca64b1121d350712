// What the server offers: the forms take their choices, labels and advice from here.

import { get } from "./api.js";

export const catalogue = await get("/catalogue");

export const entry = (list, name) => catalogue[list].find((each) => each.name === name);
export const labelOf = (list, name) => entry(list, name)?.label ?? (name === "recommended" ? "Recommended" : name);
export const hasShape = (distribution) => entry("distributions", distribution).has_shape;

/** Choices for a field, in the catalogue's order: all of a list, or those named. */
export function choicesOf(list, names) {
  const offered = catalogue[list].filter((each) => !names || names.includes(each.name));
  return offered.map(({ name, label, use }) => ({ value: name, label, hint: use }));
}
