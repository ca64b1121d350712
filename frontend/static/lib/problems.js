// A refusal, shown with all its faults.

import { Problem } from "./api.js";
import { bullets, h } from "./dom.js";
import { plainWords } from "./wording.js";

/** @param {Problem["errors"][number]} fault */
export function faultText({ row, column, message }, fieldName) {
  const place = row == null ? fieldName : `Row ${row}${column ? `, column ${column}` : ""}`;
  return place ? `${place}: ${plainWords(message)}` : plainWords(message);
}

/** @param {(fault: object) => string | null} nameOf Gives the label that a fault's field has on the page. */
export function problemBox(problem, nameOf = () => null) {
  if (!(problem instanceof Problem)) {
    reportError(problem);
    return problemBox(new Problem({ title: "This page failed", detail: `${problem.message}. Reload the page.` }));
  }
  const faults = problem.errors.map((fault) => faultText(fault, nameOf(fault)));
  const body = faults.length > 1 ? bullets(faults) : h("p", faults[0] ?? plainWords(problem.detail));
  const title = faults.length > 1 ? `${problem.title}: ${faults.length} faults` : problem.title;
  return h("div.problem", { role: "alert", tabindex: -1 }, h("strong", title), body);
}
