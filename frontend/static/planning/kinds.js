// The kinds of plan, and the form of each.

import { merged, named, row, titled } from "../forms/compose.js";
import { text } from "../forms/fields.js";
import { demonstrationFields } from "./demonstration-fields.js";
import { constantStress, oneShot } from "./group-fields.js";
import { nextInspection, stepDuration, stepTimes } from "./step-fields.js";
import { uncertaintyFields } from "./uncertainty.js";
import { planningValueFields } from "./values.js";

/** @typedef {(plan: Json, fit?: Json) => Control} Fields They start from the request `plan`; `fit` is on offer. */

/**
 * The form of a test that estimates life.
 * @param {(plan: Json, stresses: () => Stress[], causes: () => string[]) => Control} testFields
 * @param {boolean} allowsCauses
 * @returns {Fields}
 */
const estimating = (testFields, allowsCauses) => (plan, fit) => {
  const values = planningValueFields(plan.planning_values, fit, allowsCauses);
  const beliefs = merged([
    named("planning_values", values),
    row({ time_unit: text("Unit of time", plan.time_unit, { hint: "For the labels." }) }),
    uncertaintyFields(plan.uncertainty, values.isFromFit),
  ]);
  const test = testFields(plan, values.stresses, values.causes);
  return merged([titled("What you expect of life", beliefs, "card"), titled("The test", test, "card")], "div.columns");
};

/** @type {{value: string, label: string, hint: string, fields: Fields}[]} */
export const KINDS = [
  {
    value: "demonstration",
    label: "Demonstration",
    hint: "How many units, for how long, show a target.",
    fields: demonstrationFields,
  },
  {
    value: "constant_stress",
    label: "Constant stress",
    hint: "Which levels, and how many units at each.",
    fields: estimating(constantStress, true),
  },
  {
    value: "step_duration",
    label: "Equal steps",
    hint: "How long each step should last.",
    fields: estimating(stepDuration, true),
  },
  {
    value: "step_times",
    label: "Steps in a time limit",
    hint: "When to raise the stress.",
    fields: estimating(stepTimes, true),
  },
  {
    value: "next_inspection",
    label: "Next inspection",
    hint: "When to look at a step-stress test again.",
    fields: estimating(nextInspection, false),
  },
  {
    value: "one_shot",
    label: "One-shot devices",
    hint: "When to test, and how many, on a budget.",
    fields: estimating(oneShot, false),
  },
];
