// The server's messages name things as a program must send them. Here they get the names that the pages use.

import { catalogue } from "./catalogue.js";

const LISTS = ["distributions", "stress_laws", "estimators", "methods", "quantities", "tests"];
const NAMES = new Map([
  ...LISTS.flatMap((list) => catalogue[list].map(({ name, label }) => [name, label])),
  ...Object.entries({
    recommended: "Recommended",
    constant: "The same throughout",
    per_step: "Free in each step",
    per_level: "Free at each level",
    separate: "Model each one",
    versus: "Against",
    min_step: "Shortest step",
    max_time: "Time available",
    at_least: "At least",
    at_most: "At most",
    use_life_variance: "Variance of life at use",
    stop_after_failures: "Stop at failure number",
    remove_at_failures: "Withdrawn at each failure",
    remove_fraction: "% of survivors",
    susceptible_fraction: "Susceptible fraction",
  }),
]);

export function plainWords(message) {
  return message
    ?.replace(/(?<!\w)'([a-z_]+)'|\b[a-z]+(?:_[a-z]+)+\b/g, (found, quoted) => {
      const label = NAMES.get(quoted ?? found);
      return label ? `“${label}”` : found;
    })
    .replace(
      /\b(shape_)?coef\[([^\]]*)\]/g,
      (_, shape, name) => `the ${shape ? "shape's " : ""}coefficient of ${name}`,
    );
}
