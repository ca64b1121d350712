// Links into the manual, and the warnings that carry one.

import { h } from "./dom.js";
import { plainWords } from "./wording.js";

/**
 * It opens beside the page, so that no entry is lost.
 * @param {"method" | "warning" | "test"} kind
 * @param {string} name As the API has it.
 * @param {string} label
 */
export const helpLink = (kind, name, label) =>
  h("a.help", { href: `/help/${kind}/${encodeURIComponent(name)}`, target: "_blank", rel: "noopener" }, label);

/** @param {{code: string, message: string}[]} cautions */
export function warnings(cautions) {
  const distinct = new Map(cautions.map((caution) => [caution.message, caution]));
  return [...distinct.values()].map(({ code, message }) =>
    h("p.warning", plainWords(message), " ", helpLink("warning", code, "What to do")),
  );
}
