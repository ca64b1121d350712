// The outcome of a hypothesis test.

import { h, quiet } from "../lib/dom.js";
import { count, figures, percent } from "../lib/format.js";
import { facts } from "../lib/tables.js";
import { plainWords } from "../lib/wording.js";

export function testView(test) {
  return [
    h("p.finding", test.conclusion),
    facts(
      ["Statistic", test.statistic],
      ["Degrees of freedom", test.degrees_of_freedom, count],
      ["p-value", test.p_value],
      ["p-value by simulation", test.calibrated_p_value],
      ["p-value of the rival", test.rival?.p_value],
      ["Right choice, if this model is true", test.rival?.right_if_own, percent],
      ["Right choice, if the rival is true", test.rival?.right_if_rival, percent],
    ),
    test.estimates && quiet(`The estimates compared: ${test.estimates.map(figures).join("; ")}.`),
    test.replicates &&
      quiet(
        `From ${count(test.replicates)} replicates, of which ${count(test.replicates_without_estimate)} had no estimate.`,
      ),
    quiet(plainWords(test.note)),
    test.assumption && h("p.warning", test.assumption),
  ];
}
