// A hypothesis test to run on every sample of a study.

import { choicesOf } from "../lib/catalogue.js";
import { dependent, mapped, merged, named, row, tucked, unread, when } from "../forms/compose.js";
import { number, select } from "../forms/fields.js";
import { SIMULATED, testFields } from "../forms/test.js";

// These name another fit or lists of quantities. A study that was begun over REST keeps them as they are.
const WITHOUT_FIELDS = ["likelihood_ratio", "equal_quantities"];
const REPLICATES_IN_A_STUDY = 199;

/** Reads as {test?, significance?}. `subject()` is as for `testFields`. */
export function powerFields({ test: given, significance }, subject) {
  const offered = choicesOf("tests").filter(({ value }) => !WITHOUT_FIELDS.includes(value) || value === given?.test);
  const name = select("Run on each sample", [{ value: undefined, label: "No test" }, ...offered], given?.test, {
    wide: true,
  });
  const build = ([test, tested], now) => {
    if (!test) return null;
    if (WITHOUT_FIELDS.includes(test)) return mapped(merged([]), () => given);
    const own = now?.test === test ? now : {};
    const replicates = number(
      "Replicates for each p-value",
      own.replicates ?? (SIMULATED[test] && REPLICATES_IN_A_STUDY),
      {
        whole: true,
        required: test in SIMULATED,
        hint: test in SIMULATED ? null : "Blank takes the chi-square p-value.",
      },
    );
    return mapped(merged([testFields(test, tested, own), row({ replicates })]), (fields) => ({ test, ...fields }));
  };
  const level = number("Significance (%)", significance ?? 0.05, { percent: true, required: true });
  const fields = merged([
    unread(row({ name })),
    named(
      "test",
      dependent(() => [name.read(), subject()], build, given),
    ),
    when(name.read, row({ significance: level })),
  ]);
  return tucked("The size or power of a hypothesis test", fields, Boolean(given));
}
