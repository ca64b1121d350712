// A quantity to estimate, and the kind of limits to give it.

import { choicesOf, labelOf } from "../lib/catalogue.js";
import { withUnit } from "../lib/format.js";
import { dependent, inline, mapped, merged, named, unread, when } from "./compose.js";
import { seedField } from "./estimator.js";
import { CHANCE, asChoices, checkboxes, number, numbers, select } from "./fields.js";
import { stressFields } from "./stresses.js";
import { useProfileFields } from "./use-profile.js";

/**
 * @typedef {object} QuantityContext What a model has.
 * @property {string[]} types Of quantity.
 * @property {{name: string, cause?: string, label: string}[]} parameters
 * @property {string[]} causes
 * @property {number} steps How many, if a condition is a step; else 0.
 * @property {string[]} stresses Those that make a condition.
 * @property {Record<string, string[]>} [factors] Those that life depends on, with their levels.
 * @property {boolean} [hasLaw] Whether it speaks of untested stresses, as a use profile needs.
 * @property {Record<string, string>} [stressUnits]
 * @property {boolean} [isExponential]
 * @property {string} [timeUnit]
 */

const SIDES = [
  { value: "two", label: "Two-sided" },
  { value: "lower", label: "Lower bound" },
  { value: "upper", label: "Upper bound" },
];
const USES = [
  { value: false, label: "At constant stress" },
  { value: true, label: "Under a profile" },
];
const WITH_PROFILES = ["quantile", "reliability", "mean_life", "hazard"];
// To the API, this is an acceleration factor between levels of a factor.
const RATIO = { value: "ratio_of_lives", label: "Ratio of two groups' lives" };

export const sidesField = (sides) => select("Limits", SIDES, sides);
export const replicatesField = (value, hint) => number("Replicates", value, { whole: true, hint });
export const comparesGroups = ({ versus_factors: levels, versus, versus_step: step }) =>
  Boolean(levels) && !versus && !step;

/**
 * Reads as {name, cause?}.
 * @param {QuantityContext["parameters"]} parameters
 * @param {{name?: string, cause?: string}} chosen
 */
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

/** Reads as {at} or {step}, under the names given. */
function conditionFields(now, [atName, stepName], word, { steps, stresses, stressUnits = {} }) {
  if (!steps) {
    const fields = stressFields(stresses, now[atName], { units: stressUnits, title: (name) => `${word} ${name}` });
    return stresses.length > 0 && named(atName, fields);
  }
  const choices = Array.from({ length: steps }, (_, index) => ({ value: index + 1, label: `Step ${index + 1}` }));
  return named(stepName, select(`${word} the stress of`, choices, now[stepName] ?? (atName === "at" ? 1 : steps)));
}

function levelFields(name, given, factors, title, fallback = 0) {
  const field = ([factor, levels]) => {
    const choices = asChoices(levels);
    return [factor, select(title(factor), choices, given?.[factor] ?? levels.at(fallback))];
  };
  const fields = Object.entries(factors).map(field);
  return fields.length > 0 && named(name, inline(Object.fromEntries(fields)));
}

/** The groups whose lives are divided. A factor that is the same in both is no part of the comparison. */
function ratioFields(now, factors) {
  const upper = { ...now.factors, ...now.versus_factors };
  const both = merged(
    [
      levelFields("versus_factors", now.versus_factors && upper, factors, (name) => `Life of ${name}`, -1),
      levelFields("factors", now.versus_factors && now.factors, factors, (name) => `Over that of ${name}`),
    ],
    "div.inline",
  );
  return mapped(both, ({ factors: own, versus_factors: others }) => {
    const differing = Object.entries(others).filter(([name, level]) => level !== own[name]);
    return { factors: own, versus_factors: differing.length ? Object.fromEntries(differing) : others };
  });
}

function useFields(type, now, context) {
  const constant = conditionFields(now, ["at", "step"], "At", context);
  if (!constant || !context.hasLaw || !WITH_PROFILES.includes(type)) return constant;
  const use = select("Used", USES, Boolean(now.under));
  const profile = named("under", useProfileFields(now, context));
  return merged([when(() => !use.read(), constant), unread(use), when(use.read, profile)], "div.inline");
}

/** Reads as the fields that say how long, or how many. */
export function extentFields(type, now, { timeUnit = undefined }) {
  const timeTitle = { reliability: "Mission time", hazard: "At age" }[type];
  return inline({
    probability: type === "quantile" && number("Failed (%)", now.probability ?? 0.1, CHANCE),
    time: timeTitle && number(withUnit(timeTitle, timeUnit), now.time, { required: true }),
    age: type === "reliability" && number(withUnit("Age at its start", timeUnit), now.age, { placeholder: "New" }),
  });
}

function detailFields(type, now, context) {
  if (type === "parameter") return parameterField(context.parameters, now);
  const { factors = {} } = context;
  const together = ["relative_risk", "rate"].includes(type) ? [] : [{ value: undefined, label: "All together" }];
  const causes = [...together, ...asChoices(context.causes)];
  return merged(
    [
      extentFields(type, now, context),
      type === RATIO.value
        ? ratioFields(now, factors)
        : levelFields("factors", now.factors, factors, (name) => `For ${name}`),
      useFields(type, now, context),
      type === "acceleration_factor" && conditionFields(now, ["versus", "versus_step"], "Against", context),
      context.causes.length > 1 && inline({ cause: select("Cause", causes, now.cause) }),
    ],
    "div.inline",
  );
}

function typeChoices({ types, steps, stresses, factors = {}, isExponential = false }) {
  const hasConditions = steps > 0 || stresses.length > 0;
  const renamed = (choice) =>
    choice.value === "rate" && isExponential ? { ...choice, label: "Constant failure rate" } : choice;
  const plain = choicesOf("quantities", types)
    .map(renamed)
    .filter(({ value }) => value !== "acceleration_factor" || hasConditions);
  return types.includes("acceleration_factor") && Object.keys(factors).length ? [...plain, RATIO] : plain;
}

/** @param {QuantityContext} context */
export function quantityFields(quantity, context, layout = "div.fields") {
  const first = comparesGroups(quantity) ? RATIO.value : quantity.type;
  const type = select("Quantity", typeChoices(context), first, { hint: "" });
  let entered = quantity;
  const build = (chosen, now) => {
    entered = { ...entered, under: undefined, ...now };
    return detailFields(chosen, entered, context);
  };
  const asSent = mapped(type, (chosen) => (chosen === RATIO.value ? "acceleration_factor" : chosen));
  return merged([named("type", asSent), dependent(type.read, build, quantity)], layout);
}

/** One method of `names`, or the choice left to the server. */
export function methodField(names, chosen, label = "Method") {
  const choices = ["recommended", ...names].map((value) => ({ value, label: labelOf("methods", value) }));
  return select(label, choices, chosen);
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
          replicates: replicatesField(request.replicates ?? replicates, "To calibrate, or to bootstrap."),
          seed: seedField(request.seed),
        }),
      ],
      "div.fields",
    ),
  };
}
