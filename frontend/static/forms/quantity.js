// A quantity to estimate, and the kind of limits to give it.

import { choicesOf } from "../lib/catalogue.js";
import { withUnit } from "../lib/format.js";
import { dependent, inline, mapped, merged, named } from "./compose.js";
import { CHANCE, checkboxes, number, numbers, select } from "./fields.js";
import { seedField } from "./estimator.js";
import { stressFields } from "./stresses.js";

const SIDES = [
  { value: "two", label: "Two-sided" },
  { value: "lower", label: "Lower bound" },
  { value: "upper", label: "Upper bound" },
];

export const sidesField = (sides) => select("Limits", SIDES, sides);
export const replicatesField = (value, hint) => number("Replicates", value, { whole: true, hint });

/** Reads as {name, cause?}. */
export function parameterField(parameters, { name, cause } = {}, label = "Parameter") {
  const index = parameters.findIndex((each) => each.name === name && each.cause == cause);
  const control = select(
    label,
    parameters.map((each, value) => ({ value, label: each.label })),
    index,
  );
  return mapped(control, (chosen) => ({
    name: parameters[chosen]?.name,
    cause: parameters[chosen]?.cause ?? undefined,
  }));
}

function conditionFields(now, [atName, stepName], word, { steps, stresses, stressUnits }) {
  if (!steps) {
    const fields = stressFields(stresses, now[atName], { units: stressUnits, title: (name) => `${word} ${name}` });
    return stresses.length > 0 && named(atName, fields);
  }
  const choices = Array.from({ length: steps }, (_, index) => ({ value: index + 1, label: `Step ${index + 1}` }));
  return named(stepName, select(`${word} the stress of`, choices, now[stepName] ?? (atName === "at" ? 1 : steps)));
}

function detailFields(type, now, context) {
  if (type === "parameter") return parameterField(context.parameters, now);
  const together = ["relative_risk", "rate"].includes(type) ? [] : [{ value: undefined, label: "All together" }];
  const causes = [...together, ...context.causes.map((cause) => ({ value: cause, label: cause }))];
  return merged(
    [
      inline({
        probability: type === "quantile" && number("Failed (%)", now.probability ?? 0.1, CHANCE),
        time:
          type === "reliability" && number(withUnit("Mission time", context.timeUnit), now.time, { required: true }),
      }),
      conditionFields(now, ["at", "step"], "At", context),
      type === "acceleration_factor" && conditionFields(now, ["versus", "versus_step"], "Against", context),
      context.causes.length > 1 && inline({ cause: select("Cause", causes, now.cause) }),
    ],
    "div.inline",
  );
}

/**
 * `context` says what the model has: quantity `types`, `parameters`, `causes`, and either a number of `steps`
 * or the `stresses` that make a condition; with `stressUnits` and `timeUnit` for the labels.
 */
export function quantityFields(quantity, context, layout = "div.fields") {
  const type = select("Quantity", choicesOf("quantities", context.types), quantity.type, { hint: "" });
  let entered = quantity;
  const details = dependent(
    type.read,
    (chosen, now) => detailFields(chosen, (entered = { ...entered, ...now }), context),
    quantity,
  );
  return merged([named("type", type), details], layout);
}

/** Reads as the methods, levels, sides, replicates and seed of a request. */
export function methodFields(request, names, replicates) {
  return {
    methods: named("methods", checkboxes("Interval methods", choicesOf("methods", names), request.methods)),
    settings: merged(
      [
        inline({
          levels: numbers("Confidence levels (%)", request.levels ?? [0.95], CHANCE),
          sides: sidesField(request.sides),
          replicates: replicatesField(request.replicates ?? replicates, "Of the bootstrap."),
          seed: seedField(request.seed),
        }),
      ],
      "div.fields",
    ),
  };
}
