// What a hypothesis test needs beyond its name, on the Tests tab and in a study.

import { choicesOf } from "../lib/catalogue.js";
import { inline, mapped, merged, row, when } from "./compose.js";
import { asChoices, numbers, select } from "./fields.js";

/** The tests whose p-value is always simulated, with their usual replicates. */
export const SIMULATED = {
  max_distance: 2000,
  deviance: 2000,
  pearson: 2000,
  kolmogorov_smirnov: 2000,
  step_shortens_life: 2000,
  rival_model: 2000,
  no_threshold: 500,
  all_susceptible: 500,
  one_population: 500,
};

function stepFields({ steps, causes }, given) {
  const later = Array.from({ length: steps - 1 }, (_, index) => ({ value: index + 2, label: `Step ${index + 2}` }));
  const step = select("Which step", [{ value: undefined, label: "All together" }, ...later], given.step ?? undefined);
  const cause = inline({ cause: select("Cause", asChoices(causes), given.cause) });
  return merged([inline({ step }), when(() => step.read() && causes.length > 1, cause)], "div.fields");
}

function rivalFields({ distribution, otherFits = [] }, given) {
  const fits = otherFits.map(({ id, description }) => ({ value: `fit ${id}`, label: `The fit: ${description}` }));
  const others = choicesOf("distributions").filter(({ value }) => value !== distribution);
  const usual = distribution === "lognormal" ? "weibull" : "lognormal";
  const rival = select("The rival", [...others, ...fits], given.distribution ?? usual, { wide: true });
  const stated = ({ distribution: name }) =>
    name.startsWith("fit ") ? { against: name.slice(4) } : { distribution: name };
  return mapped(row({ distribution: rival }), stated);
}

/**
 * Nothing for a test that needs only its name. `subject` is what is tested:
 * {distribution, steps, causes, factors, otherFits}.
 */
export function testFields(test, subject, given = {}) {
  if (test === "step_shortens_life") return stepFields(subject, given);
  if (test === "rival_model") return rivalFields(subject, given);
  if (test === "factor_effect") return row({ factor: select("Factor", asChoices(subject.factors), given.factor) });
  if (test === "likelihood_ratio") {
    const fits = subject.otherFits.map(({ id, description }) => ({ value: id, label: description }));
    return row({ against: select("The other fit", fits, undefined, { wide: true }) });
  }
  const hint = "Each step's life, relative to the first. Blank takes the model's own, or equal lives.";
  return test === "step_ratios" && row({ ratios: numbers("Ratios", given.ratios, { hint }) });
}
