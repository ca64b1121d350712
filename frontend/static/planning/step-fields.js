// The fields of plans whose stress rises in steps.

import { choicesOf } from "../lib/catalogue.js";
import { inline, mapped, merged, named, row, tucked } from "../forms/compose.js";
import { number, numbers, select } from "../forms/fields.js";
import { condition, oneOf, ownPlan, required, stressTable, whole } from "./shared-fields.js";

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

function stepStresses(plan, stresses, noun) {
  const editor = stressTable(
    stresses,
    (plan.stresses ?? []).map((stress) => ({ stress })),
    [],
    { noun },
  );
  return named(
    "stresses",
    mapped(editor, (rows) => rows.map(({ stress }) => stress)),
  );
}

function stepFields(plan, stresses, limits, own) {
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
  ]);
  return merged([
    stepStresses(plan, stresses, "step"),
    merged(
      [condition("use", "Use", plan, stresses), inline({ units: whole("Units", plan.units), ...limits }), removals],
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

export function stepDuration(plan, stresses) {
  return stepFields(
    plan,
    stresses,
    {},
    ownPlan(plan.step_duration, row({ step_duration: required("Length of each step", plan.step_duration) })),
  );
}

export function stepTimes(plan, stresses) {
  const limits = {
    max_time: required("Time available", plan.max_time),
    min_step: number("Shortest step", plan.min_step),
  };
  return stepFields(
    plan,
    stresses,
    limits,
    ownPlan(plan.ends, row({ ends: numbers("When each step ends", plan.ends, { required: true }) })),
  );
}

export function nextInspection(plan, stresses) {
  const hint = "Give one for every interval to evaluate a plan of your own.";
  return merged([
    stepStresses(plan, stresses, "interval"),
    row({ times: numbers("Inspections so far", plan.times, { hint }) }),
    merged(
      [
        condition("use", "Use", plan, stresses, false),
        inline({
          units: whole("Units", plan.units),
          remove_fraction: number("Withdrawn each time (%)", plan.remove_fraction, { percent: true }),
          estimator: select("Estimator", choicesOf("estimators", ["mle", "minimum_distance"]), plan.estimator, {
            wide: true,
          }),
        }),
      ],
      "div.fields",
    ),
  ]);
}
