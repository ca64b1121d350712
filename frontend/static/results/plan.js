// A test plan: what to do, what it promises, and what happens if the planning values are wrong.

import { pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { charts } from "../lib/charts.js";
import { disclosure, h, quiet, section, warnings } from "../lib/dom.js";
import { count, figures, percent, withUnit } from "../lib/format.js";
import { facts, numberColumn, table, textColumn } from "../lib/tables.js";
import { apiLink } from "../lib/takeaway.js";
import { parametersOf } from "../forms/parameters.js";

const CHANGES = { life: "Life", stress_effect: "Effect of stress", shape: "Shape" };

const times = (ratio) => `× ${figures(ratio)}`;
const short = (value) => (Number.isInteger(value) ? count(value) : figures(value));

function promises(plan) {
  const chance = (share) => (share === 0 ? `0 of ${count(plan.no_estimate_simulations)} simulated` : percent(share));
  return [
    facts(
      ["Units", plan.units, count],
      [withUnit("Ends at", plan.time_unit), plan.duration, short],
      ["Cost", plan.cost, short],
      ["Expected failures", plan.expected_failures],
      ["Chance of no estimate", plan.no_estimate_probability, chance],
      ["Efficiency against the plain plan", plan.efficiency_against_equal, times],
      ["Efficiency against the best plan", plan.efficiency_against_optimum, times],
    ),
    quiet(plan.equal_plan && `The plain plan: ${plan.equal_plan}`),
  ];
}

function precision(plan) {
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
    quiet("These are large-sample figures. Simulate the plan to see the real spread."),
  ];
}

function schedule(plan) {
  const stresses = Object.keys(plan.schedule[0].stress).map((name) =>
    numberColumn(name, (row) => row.stress[name], short),
  );
  const sheet = (label, format) => apiLink(`${pathOf(plan)}/sheet`, label, { format });
  return [
    table(
      "Schedule",
      [
        numberColumn(plan.design?.groups ? "Group" : "Step", "number", count),
        ...stresses,
        numberColumn(withUnit("Until", plan.time_unit), "end", short),
        numberColumn("Units", "units", short),
        numberColumn("Expected failures", "expected_failures"),
        textColumn("What to do", (row) => h("span.prose", row.instruction)),
      ],
      plan.schedule,
    ),
    h(
      "p",
      "Blank data sheet, which imports again once filled in: ",
      sheet("Excel sheet", "xlsx"),
      " · ",
      sheet("CSV sheet", "csv"),
    ),
  ];
}

function planningValues({ planning_values: { model, parameters } }) {
  const laws = model.scale.map(({ stress, law }) => `, ${labelOf("stress_laws", law)} in ${stress}`);
  return [
    h("p", labelOf("distributions", model.distribution), laws),
    facts(...parametersOf(model).map(({ name, label }) => [label, parameters[name]])),
  ];
}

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
    charts(pathOf(plan)),
    sensitivity && disclosure("If the planning values are wrong", h("div.card", sensitivity)),
    disclosure("The planning values", h("div.card.stack", planningValues(plan))),
  ];
}
