// A test plan: what to do, what it promises, and what happens if the planning values are wrong.

import { causesIn, parametersOf } from "../forms/parameters.js";
import { lawsOf, stressesIn } from "../forms/terms.js";
import { pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { charts } from "../lib/charts.js";
import { disclosure, h, quiet, section } from "../lib/dom.js";
import { count, level, percent, withUnit } from "../lib/format.js";
import { warnings } from "../lib/help.js";
import { facts, numberColumn, table, textColumn } from "../lib/tables.js";
import { sheetLinks, short, times } from "./plan-parts.js";

/** @typedef {(plan: Json) => any} Part */

/** @type {Record<string, string>} */
const CHANGES = { life: "Life", stress_effect: "Effect of stress", shape: "Shape" };
/** @type {Record<string, string>} */
const SCALES = { log: "on the log scale", logit: "on the logit scale", identity: "on its own scale" };

/** @type {Part} */
function promises(plan) {
  const chance = (share) => (share === 0 ? `0 of ${count(plan.no_estimate_simulations)} simulated` : percent(share));
  return [
    facts(
      ["Units", plan.units, count],
      [withUnit("Ends at", plan.time_unit), plan.duration, short],
      ["Cost", plan.cost, short],
      ["Expected failures", plan.expected_failures],
      ["Chance of no estimate", plan.no_estimate_probability, chance],
      ["Chance of reaching the last step", plan.last_step_probability, percent],
      ["Withdrawn, on average", plan.removals?.expected_withdrawn],
      ["Cost in units, less those withdrawn", plan.removals?.net_cost],
      ["Efficiency against withdrawing none", plan.removals?.efficiency_against_none, times],
      ["Efficiency against the plain plan", plan.efficiency_against_equal, times],
      ["Efficiency against the best plan", plan.efficiency_against_optimum, times],
    ),
    quiet(plan.equal_plan && `The plain plan: ${plan.equal_plan}`),
  ];
}

/**
 * A row for each percentile, and one for the standard error.
 * @type {(label: string, columns: [string, Json | null, "promised" | "simulated"][]) => any}
 */
function percentiles(label, columns) {
  const known = columns.find(([, precision]) => precision)?.[1];
  if (!known) return null;
  const titles = known.percentiles.map(
    (/** @type {Json} */ row) => `${level(row.probability)} of the estimates lie below`,
  );
  /** @type {(precision: Json | null, source: string, index: number) => number | undefined} */
  const cell = (precision, source, index) =>
    index < titles.length ? precision?.percentiles[index][source] : precision?.[`${source}_error`];
  return table(
    label,
    [
      textColumn("Over many such tests", "title"),
      ...columns.map(([title, precision, source]) =>
        numberColumn(title, ({ index }) => cell(precision, source, index)),
      ),
    ],
    [...titles, `Standard error ${SCALES[known.scale]}`].map((title, index) => ({ title, index })),
  );
}

/** @type {Part} */
function precision(plan) {
  const simulated = plan.simulated_precision;
  return [
    plan.quantity_label && h("p", `Of the ${plan.quantity_label}.`),
    facts(
      ["Planning value", plan.quantity_value],
      ["Standard error", plan.promised_standard_error],
      ["No plan on this budget beats", plan.standard_error_bound],
      ["No plan is cheaper than", plan.cost_bound, short],
      ["Upper 95% limit over the estimate", plan.precision_factor, times],
      ["Units for the precision asked for", plan.units_needed, count],
      ["Criterion, for one unit", plan.objective],
      ["Conditional efficiency", plan.conditional_efficiency],
    ),
    percentiles("Promised and simulated precision", [
      ["Promised", simulated, "promised"],
      ["Simulated", simulated, "simulated"],
    ]),
    quiet(
      "The promise is a large-sample figure. ",
      simulated && `Beside it are the estimates of ${count(simulated.estimates)} simulated tests of this size.`,
    ),
  ];
}

/** @type {(plan: Json) => any[]} */
const stressColumns = ({ planning_values: { model } }) =>
  stressesIn(model).map(({ name, unit }) => numberColumn(withUnit(name, unit), (row) => row.stress[name], short));

/** @type {Part} */
function rounding(plan) {
  const { rounded, request } = plan;
  const steps = Object.entries(rounded.resolution).map(([name, step]) => `${name} to ${step}`);
  const kept = `keeps ${percent(Math.min(rounded.efficiency, 1))} of the efficiency`;
  if (request.round_set_points) return quiet(`The set points are rounded (${steps.join(", ")}), which ${kept}.`);
  const columns = [...stressColumns(plan), numberColumn("Units", "units", count)];
  return [
    h("p", `As an operator would set it (${steps.join(", ")}), the plan ${kept}:`),
    table("Rounded set points", columns, rounded.groups),
    facts(["Upper 95% limit over the estimate, once rounded", rounded.precision_factor, times]),
  ];
}

/** @type {Part} */
function robustness({ robustness: found, simulated_precision: simulated }) {
  const scale = SCALES[simulated?.scale] ?? "";
  return [
    h("p", `The plan is judged on average over ${found.truths} sets of values that stand for the uncertainty.`),
    facts(
      [`Typical standard error ${scale}`, found.typical_error],
      ["Largest standard error", found.largest_error],
      ["Typical efficiency", found.typical_gain, times],
      ["Least efficiency", found.least_gain, times],
      ["Greatest efficiency", found.greatest_gain, times],
    ),
    quiet(found.typical_gain && "The efficiencies are against the plan that takes the planning values as true."),
  ];
}

/** @type {Part} */
function replanning({ replanning: study, time_unit }) {
  return [
    h("p", study.sentence),
    percentiles("Precision with and without replanning", [
      ["Replanned", study.replanned.precision, "simulated"],
      ["First plan kept", study.fixed.precision, "simulated"],
    ]),
    table(
      "Replanned inspections",
      [
        numberColumn("Inspection", "number", count),
        numberColumn(withUnit("Planned at the start", time_unit), "planned"),
        numberColumn("5% before", "low"),
        numberColumn("Median", "median"),
        numberColumn("95% before", "high"),
        numberColumn("Tests still running", "reached", percent),
      ],
      study.inspections,
    ),
  ];
}

/** @type {Part} */
function schedule(plan) {
  const causes = Object.keys(plan.schedule[0].expected_failures_by_cause ?? {}).map((cause) =>
    numberColumn(`From ${cause}`, (row) => row.expected_failures_by_cause[cause]),
  );
  return [
    table(
      "Schedule",
      [
        numberColumn(plan.design?.groups ? "Group" : "Step", "number", count),
        ...stressColumns(plan),
        numberColumn(withUnit("Until", plan.time_unit), "end", short),
        numberColumn("Units", "units", short),
        numberColumn("Expected failures", "expected_failures"),
        ...causes,
        textColumn("What to do", (row) => h("span.prose", row.instruction)),
      ],
      plan.schedule,
    ),
    plan.rounded && rounding(plan),
    h("p", "Blank data sheet, which imports again once filled in: ", sheetLinks(plan)),
  ];
}

/** @type {(model: Json, values: Json, cause?: string) => any[]} */
function valuesOfCause(model, values, cause) {
  const stated = Object.entries(model.by_cause?.[cause ?? ""] ?? {}).filter(([, value]) => value != null);
  const own = { ...model, ...Object.fromEntries(stated) };
  const fixed = { ...model.fixed, ...own.fixed };
  const laws = lawsOf(own.scale).map(({ stress, law }) => `, ${labelOf("stress_laws", law)} in ${stress}`);
  return [
    h("p", cause && `${cause}: `, labelOf("distributions", own.distribution), laws),
    facts(
      ...parametersOf(own).map(({ name, label }) => [
        name in fixed ? `${label}, known` : label,
        values[name] ?? fixed[name],
      ]),
    ),
  ];
}

/** @type {Part} */
function planningValues({ planning_values: { model, parameters } }) {
  const causes = causesIn(parameters);
  if (!causes.length) return valuesOfCause(model, parameters);
  return causes.map((cause) => valuesOfCause(model, parameters[cause], cause));
}

/** @type {Part} */
export function planView(plan) {
  const sensitivity = table(
    "Sensitivity",
    [
      textColumn("What differs", (row) => CHANGES[row.changed]),
      numberColumn("True over planned", "ratio", (ratio) => `× ${ratio}`),
      numberColumn("True quantity", "quantity_value"),
      numberColumn("Standard error", "standard_error"),
      numberColumn("Efficiency lost", "lost_efficiency", percent),
    ],
    plan.sensitivity,
  );
  const hasSchedule = plan.schedule.length > 0;
  return [
    h(
      "section.card.accent.stack",
      h("p.answer", plan.summary),
      quiet(plan.note),
      warnings(plan.warnings),
      promises(plan),
    ),
    hasSchedule && h("div.card", section("Schedule", schedule(plan))),
    hasSchedule && h("div.card", section("Precision", precision(plan))),
    plan.robustness && h("div.card", section("With uncertain planning values", robustness(plan))),
    plan.replanning && h("div.card", section("Refitting and replanning", replanning(plan))),
    charts(pathOf(plan)),
    sensitivity && disclosure("If the planning values are wrong", h("div.card", sensitivity)),
    disclosure("The planning values", h("div.card.stack", planningValues(plan))),
  ];
}
