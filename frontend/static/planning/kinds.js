// The five kinds of plan.

import { constantStress, oneShot } from "./group-fields.js";
import { nextInspection, stepDuration, stepTimes } from "./step-fields.js";

/** `fields(plan, stresses)` starts from the request `plan`; `stresses()` names the stresses. */
export const KINDS = [
  {
    value: "constant_stress",
    label: "Constant stress",
    hint: "Which levels, and how many units at each.",
    fields: constantStress,
  },
  { value: "step_duration", label: "Equal steps", hint: "How long each step should last.", fields: stepDuration },
  { value: "step_times", label: "Steps in a time limit", hint: "When to raise the stress.", fields: stepTimes },
  {
    value: "next_inspection",
    label: "Next inspection",
    hint: "When to look at a step-stress test again.",
    fields: nextInspection,
  },
  { value: "one_shot", label: "One-shot devices", hint: "When to test, and how many, on a budget.", fields: oneShot },
];
