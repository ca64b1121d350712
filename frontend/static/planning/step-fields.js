// The fields of plans whose stress rises in steps.

import { choicesOf } from "../lib/catalogue.js";
import { inline, mapped, merged, named, row, tucked, unread, when } from "../forms/compose.js";
import { checkbox, number, numbers, select } from "../forms/fields.js";
import { causeChoice, condition, oneOf, ownPlan, required, stressTable, whole } from "./shared-fields.js";

const CRITERIA = [
  {
    value: "use_life_variance",
    label: "Life in service",
    hint: "The least variance of life at the use condition (C).",
  },
  { value: "determinant", label: "All parameters jointly", hint: "The greatest determinant of the information (D)." },
  { value: "covariance_trace", label: "The parameters' variances", hint: "Their least sum (A, to most authors)." },
  { value: "information_trace", label: "The information's trace", hint: "The greatest trace (Han's A)." },
];

/** @type {(plan: Json, stresses: () => Stress[], noun: string, fewest: number) => Control} */
function stepStresses(plan, stresses, noun, fewest) {
  const editor = stressTable(
    stresses,
    (plan.stresses ?? []).map((stress) => ({ stress })),
    [],
    { noun, fewest },
  );
  return named(
    "stresses",
    mapped(editor, (rows) => rows.map(({ stress }) => stress)),
  );
}

/** @type {(plan: Json, stresses: () => Stress[], causes: () => string[], limits: Json, own: Control) => Control} */
function stepFields(plan, stresses, causes, limits, own) {
  const removals = oneOf("Withdraw between steps", plan, [
    ["none", "Nobody"],
    [
      "overall_remove_fraction",
      "A share of all units",
      required("Share of all units (%)", plan.overall_remove_fraction, { percent: true }),
    ],
    [
      "remove_fractions",
      "Shares of the survivors",
      numbers("Shares (%)", plan.remove_fractions, {
        percent: true,
        required: true,
        hint: "One for each step but the last.",
      }),
    ],
    [
      "removal_value",
      "As many as pays",
      required("Value of a withdrawn unit (%)", plan.removal_value, {
        percent: true,
        wide: true,
        hint: "The share of its cost that a unit gives back if it is spared the later steps.",
      }),
    ],
  ]);
  return merged([
    stepStresses(plan, stresses, "step", 2),
    merged(
      [
        condition("use", "Use", plan, stresses),
        inline({ units: whole("Units", plan.units), ...limits }),
        removals,
        causeChoice(plan, causes),
      ],
      "div.fields",
    ),
    tucked(
      "The criterion",
      row({
        criterion: select("Make most precise", CRITERIA, plan.criterion, { wide: true }),
        probability: number("Life at % failed", plan.probability, { percent: true, hint: "Blank for the mean life." }),
        conditional_on_units: whole("Condition on this many units", plan.conditional_on_units, {
          wide: true,
          hint: "For a small exponential test: plans given that some unit reaches the last step.",
        }),
      }),
    ),
    own,
  ]);
}

/** @type {(plan: Json, stresses: () => Stress[], causes: () => string[]) => Control} */
export function stepDuration(plan, stresses, causes) {
  return stepFields(
    plan,
    stresses,
    causes,
    {},
    ownPlan(plan.step_duration, row({ step_duration: required("Length of each step", plan.step_duration) })),
  );
}

/** @type {(plan: Json, stresses: () => Stress[], causes: () => string[]) => Control} */
export function stepTimes(plan, stresses, causes) {
  const limits = {
    max_time: required("Time available", plan.max_time),
    min_step: number("Shortest step", plan.min_step),
  };
  return stepFields(
    plan,
    stresses,
    causes,
    limits,
    ownPlan(plan.ends, row({ ends: numbers("When each step ends", plan.ends, { required: true }) })),
  );
}

/** @type {(given: Json | undefined) => Control} */
function replanningFields(given) {
  const hint = "Shows what refitting after each inspection gains over keeping to this plan.";
  const wanted = checkbox("Simulate refitting and replanning", Boolean(given), hint);
  const settings = row({
    simulations: whole("Simulated tests", given?.simulations, { placeholder: 200 }),
    true_life: number("True life ÷ expected life", given?.true_life, { placeholder: 1 }),
    true_stress_effect: number("True ÷ expected effect of stress", given?.true_stress_effect, { placeholder: 1 }),
  });
  return merged([unread(wanted), when(wanted.read, named("replanning", settings))]);
}

/** @type {(plan: Json) => Control} One share serves for every inspection. */
function inspectionRemovals(plan) {
  const given = plan.remove_fractions ?? (plan.remove_fraction ? [plan.remove_fraction] : undefined);
  const hint = "Of the survivors: one share for every inspection, or one for each but the last.";
  const field = named("remove_fractions", numbers("Withdrawn each time (%)", given, { percent: true, hint }));
  return mapped(field, (read) =>
    read.remove_fractions?.length === 1 ? { remove_fraction: read.remove_fractions[0] } : read,
  );
}

/** @type {(plan: Json, stresses: () => Stress[], causes: () => string[]) => Control} */
export function nextInspection(plan, stresses) {
  const hint = "Give one for every interval to evaluate a plan of your own.";
  return merged([
    stepStresses(plan, stresses, "interval", 1),
    row({ times: numbers("Inspections so far", plan.times, { hint }) }),
    merged(
      [
        condition("use", "Use", plan, stresses, false),
        inline({
          units: whole("Units", plan.units),
          estimator: select("Estimator", choicesOf("estimators", ["mle", "minimum_distance"]), plan.estimator, {
            wide: true,
          }),
        }),
        inspectionRemovals(plan),
      ],
      "div.fields",
    ),
    replanningFields(plan.replanning),
  ]);
}
