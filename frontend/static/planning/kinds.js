// The five kinds of plan, each with the fields that describe its test.

import { choicesOf } from "../lib/catalogue.js";
import { dependent, inline, mapped, merged, named, row, tucked, unread, when } from "../forms/compose.js";
import { checkbox, number, numbers, select } from "../forms/fields.js";
import { column, editableTable } from "../forms/lists.js";
import { stressColumns, stressFields } from "../forms/stresses.js";

const CRITERIA = [
  { value: "use_life_variance", label: "Life in service", hint: "The least variance of life at the use condition (C)." },
  { value: "determinant", label: "All parameters jointly", hint: "The greatest determinant of the information (D)." },
  { value: "covariance_trace", label: "The parameters' variances", hint: "Their least sum (A, to most authors)." },
  { value: "information_trace", label: "The information's trace", hint: "The greatest trace (Han's A)." },
];
const LEVELS = [
  { value: 3, label: "Three", hint: "Costs a little precision, and can check the stress law." },
  { value: 2, label: "Two", hint: "The most precise, if the stress law is right." },
];

const required = (label, value, options) => number(label, value, { required: true, ...options });
const whole = (label, value, options) => number(label, value, { whole: true, ...options });

function condition(name, word, plan, stresses, isRequired = true) {
  const fields = (names, now) => stressFields(names, now, { title: (stress) => `${word} ${stress}`, required: isRequired });
  return named(name, mapped(dependent(stresses, fields, plan[name]), (levels) => (Object.keys(levels).length ? levels : undefined)));
}

/** A table with a column for each stress, which follows the stresses' names. */
function stressTable(stresses, rows, columns, options) {
  return dependent(stresses, (names, now) => editableTable([...stressColumns(names), ...columns], now, { fewest: 2, ...options }), rows);
}

function stepStresses(plan, stresses, noun) {
  const editor = stressTable(stresses, (plan.stresses ?? []).map((stress) => ({ stress })), [], { noun });
  return named("stresses", mapped(editor, (rows) => rows.map(({ stress }) => stress)));
}

/** One of several fields, each [name, label, control], as chosen in a list. */
function oneOf(label, plan, alternatives) {
  const choices = alternatives.map(([value, title]) => ({ value, label: title }));
  const choice = select(label, choices, choices.find(({ value }) => plan[value] != null)?.value);
  const parts = alternatives.map(([name, , control]) => control && when(() => choice.read() === name, named(name, control)));
  return merged([unread(choice), ...parts], "div.inline");
}

function ownPlan(isGiven, control) {
  const wanted = checkbox("Evaluate a plan of my own", isGiven, "It is judged against the best plan.");
  return { ...merged([unread(wanted), when(wanted.read, control)]), isWanted: wanted.read };
}

function stepFields(plan, stresses, limits, own) {
  const removals = oneOf("Withdraw between steps", plan, [
    ["none", "Nobody"],
    ["overall_remove_fraction", "A share of all units", required("Share of all units (%)", plan.overall_remove_fraction, { percent: true })],
    ["remove_fractions", "Shares of the survivors", numbers("Shares (%)", plan.remove_fractions, { percent: true, required: true, hint: "One for each step but the last." })],
  ]);
  return merged([
    stepStresses(plan, stresses, "step"),
    merged([condition("use", "Use", plan, stresses), inline({ units: whole("Units", plan.units), ...limits }), removals], "div.fields"),
    tucked("The criterion", row({
      criterion: select("Make most precise", CRITERIA, plan.criterion, { wide: true }),
      probability: number("Life at % failed", plan.probability, { percent: true, hint: "Blank for the mean life." }),
      conditional_on_units: whole("Condition on this many units", plan.conditional_on_units, {
        wide: true,
        hint: "For a small exponential test: plans given that some unit reaches the last step.",
      }),
    })),
    own,
  ]);
}

function stepDuration(plan, stresses) {
  return stepFields(plan, stresses, {}, ownPlan(plan.step_duration, row({ step_duration: required("Length of each step", plan.step_duration) })));
}

function stepTimes(plan, stresses) {
  const limits = { max_time: required("Time available", plan.max_time), min_step: number("Shortest step", plan.min_step) };
  return stepFields(plan, stresses, limits, ownPlan(plan.ends, row({ ends: numbers("When each step ends", plan.ends, { required: true }) })));
}

function nextInspection(plan, stresses) {
  const hint = "Give one for every interval to evaluate a plan of your own.";
  return merged([
    stepStresses(plan, stresses, "interval"),
    row({ times: numbers("Inspections so far", plan.times, { hint }) }),
    merged([condition("use", "Use", plan, stresses, false), inline({
      units: whole("Units", plan.units),
      remove_fraction: number("Withdrawn each time (%)", plan.remove_fraction, { percent: true }),
      estimator: select("Estimator", choicesOf("estimators", ["mle", "minimum_distance"]), plan.estimator, { wide: true }),
    })], "div.fields"),
  ]);
}

function oneShot(plan, stresses) {
  const rows = (plan.stresses ?? []).map((stress, index) => ({ stress, cost: plan.running_costs?.[index] }));
  const cost = column("cost", "Running cost for a unit of time", (label, chamber) => required(label, chamber.cost));
  const chambers = stressTable(stresses, rows, [cost], { noun: "chamber" });
  const allocation = dependent(() => chambers.read().length, (length, now) => {
    const field = (_, index) => numbers(`Devices at each inspection, chamber ${index + 1}`, now[index], { whole: true, required: true });
    const fields = Array.from({ length }, field);
    return { ...row(fields), read: () => fields.map(({ read }) => read()) };
  }, plan.allocation ?? []);
  const own = ownPlan(plan.allocation, merged([
    row({ inspection_interval: required("Time between inspections", plan.inspection_interval) }),
    named("allocation", allocation),
  ]));
  const goal = oneOf("Find the plan that is", plan, [
    ["budget", "Most precise for a budget", required("Budget", plan.budget)],
    ["standard_error", "Cheapest for a precision", required("Standard error", plan.standard_error, { hint: "Of the reliability." })],
  ]);
  return merged([
    mapped(named("stresses", chambers), (read) => ({
      stresses: read.stresses.map(({ stress }) => stress),
      running_costs: read.stresses.map((chamber) => chamber.cost),
    })),
    merged([condition("use", "Use", plan, stresses), inline({
      mission_time: required("Mission time", plan.mission_time),
      max_time: required("Time available", plan.max_time),
      unit_cost: required("Cost of one device", plan.unit_cost),
    })], "div.fields"),
    merged([when(() => !own.isWanted(), goal)], "div.fields"),
    tucked("Limits on the inspections", row({
      min_per_inspection: whole("Fewest devices each time", plan.min_per_inspection, { placeholder: 20 }),
      max_per_inspection: whole("Most devices each time", plan.max_per_inspection),
      min_inspections: whole("Fewest inspections", plan.min_inspections, { placeholder: 2 }),
      max_inspections: whole("Most inspections", plan.max_inspections, { placeholder: 100 }),
      time_step: number("Interval is a multiple of", plan.time_step, { placeholder: 1 }),
    })),
    own,
  ]);
}

function constantStress(plan, stresses) {
  const units = column("units", "Units", (label, group) => whole(label, group.units, { required: true }));
  const own = ownPlan(plan.groups, named("groups", stressTable(stresses, plan.groups ?? [], [units], { noun: "group" })));
  const levels = select("Stress levels", LEVELS, plan.levels ?? 2, { wide: true });
  const middle = number("Units at the middle (%)", plan.middle_fraction, { percent: true, placeholder: 20 });
  const precision = oneOf("Precision to reach", plan, [
    ["none", "The best for these units"],
    ["precision_factor", "A ratio of limit to estimate", required("Upper 95% limit ÷ estimate", plan.precision_factor, { hint: "Such as 2." })],
    ["standard_error", "A standard error", required("Standard error of ln life", plan.standard_error)],
  ]);
  return merged([
    merged([
      condition("use", "Use", plan, stresses),
      condition("highest", "Highest", plan, stresses),
      inline({
        max_time: required("Time available", plan.max_time),
        probability: required("Life at % failed", plan.probability ?? 0.1, { percent: true, hint: "10 is the B10 life." }),
      }),
    ], "div.fields"),
    merged([when(() => !own.isWanted(), inline({ units: whole("Units", plan.units, { hint: "Blank: as many as needed." }) })), precision], "div.fields"),
    row({ levels, middle_fraction: when(() => levels.read() === 3, middle) }),
    own,
  ]);
}

/** `fields(plan, stresses)` starts from the request `plan`; `stresses()` names the stresses. */
export const KINDS = [
  { value: "constant_stress", label: "Constant stress", hint: "Which levels, and how many units at each.", fields: constantStress },
  { value: "step_duration", label: "Equal steps", hint: "How long each step should last.", fields: stepDuration },
  { value: "step_times", label: "Steps in a time limit", hint: "When to raise the stress.", fields: stepTimes },
  { value: "next_inspection", label: "Next inspection", hint: "When to look at a step-stress test again.", fields: nextInspection },
  { value: "one_shot", label: "One-shot devices", hint: "When to test, and how many, on a budget.", fields: oneShot },
];
