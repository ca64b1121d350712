// A demonstration plan, or its verdict: the answer, the other tests that would do, and the risks.

import { pathOf } from "../lib/api.js";
import { charts } from "../lib/charts.js";
import { bullets, disclosure, h, link, quiet, section } from "../lib/dom.js";
import { MISSING, count, figures, percent, withUnit } from "../lib/format.js";
import { warnings } from "../lib/help.js";
import { facts, numberColumn, table, textColumn } from "../lib/tables.js";
import { verdictCard } from "../planning/verdict.js";
import { short } from "./plan-parts.js";

/** @type {(share: number | null) => string} Rounded down, as in the sentence, so that it claims no more than is so. */
function confidence(share) {
  if (share == null) return MISSING;
  const decimals = Math.min(Math.max(2 - Math.floor(Math.log10(Math.max(100 * (1 - share), 1e-6))), 1), 8);
  return `${Math.floor(100 * share * 10 ** decimals * (1 + 1e-13)) / 10 ** decimals}%`;
}

/** @type {(plan: Json) => HTMLElement} */
function planFacts(plan) {
  const { achieved_confidence, acceleration_factor, producer_risk } = plan.demonstration;
  return facts(
    ["Units", plan.units, count],
    [withUnit("Test time", plan.time_unit), plan.duration, short],
    ["Allowed failures", plan.allowed_failures, count],
    ["Confidence of a pass", achieved_confidence, confidence],
    ["Acceleration factor", acceleration_factor],
    ["Risk of failing the good product", producer_risk, percent],
  );
}

/** @type {(plan: Json) => any[]} */
function verdictFacts({ verdict, dataset_id }) {
  return [
    facts(
      ["Failed", verdict.failures, count],
      ["Lasted the test time", verdict.completed, count],
      ["Not yet at the test time", verdict.unfinished, count],
      ["Confidence reached", verdict.confidence_reached, confidence],
    ),
    h("p", link(`/datasets/${dataset_id}`, "Open the data")),
  ];
}

/** @type {(plan: Json) => any[]} A row for each test time, and a column for each number of allowed failures. */
function trade(plan) {
  /** @type {Json[]} */
  const tests = plan.demonstration.trade;
  const distinct = (/** @type {string} */ name) => [...new Set(tests.map((test) => test[name]))];
  /** @type {(time: number, allowed: number) => Json | undefined} */
  const testAt = (time, allowed) => tests.find((test) => test.test_time === time && test.allowed_failures === allowed);
  /** @type {(label: string, field: string, format: (value: any) => string) => any} */
  const grid = (label, field, format) =>
    table(
      label,
      [
        numberColumn(withUnit("Test time", plan.time_unit), "time", short),
        ...distinct("allowed_failures").map((allowed) =>
          numberColumn(`${count(allowed)} may fail`, ({ time }) => testAt(time, allowed)?.[field], format),
        ),
      ],
      distinct("test_time").map((time) => ({ time })),
      { marked: (/** @type {Json} */ { time }) => time === plan.test_time },
    );
  return [
    h("p", "The units that show the same target with the same confidence."),
    grid("Units needed", "units", count),
    plan.demonstration.should_pass != null &&
      disclosure(
        "The chance that your good product passes each",
        grid("Chance that the good product passes", "pass_probability", percent),
      ),
  ];
}

/** @type {(demonstration: Json) => any} */
function goodEnough({ operating_characteristic: curve, target, target_label }) {
  const value = curve.find((/** @type {Json} */ row) => row.pass_probability === 0.9)?.true_value;
  const needed = `${target_label.toLowerCase()} is ${target === "reliability" ? confidence(value) : figures(value)}`;
  return value != null && quiet(`A product passes nine times in ten if its true ${needed}.`);
}

/** @type {(plan: Json) => any[]} */
export function demonstrationView(plan) {
  const { target_label, operating_characteristic, wrong_values, assumptions } = plan.demonstration;
  const passing = table(
    "Chance of passing",
    [
      numberColumn(`${target_label}, true`, "true_value"),
      numberColumn("Chance of passing", "pass_probability", percent),
    ],
    operating_characteristic,
  );
  const wrong = table(
    "Real confidence",
    [
      textColumn("What is wrong", "label"),
      numberColumn("True over assumed", "ratio", (ratio) => `× ${ratio}`),
      numberColumn("True value", "true_value"),
      numberColumn("Real confidence", "confidence", percent),
    ],
    wrong_values,
  );
  const answer = plan.verdict ? verdictFacts(plan) : [planFacts(plan), goodEnough(plan.demonstration)];
  return [
    h("section.card.accent.stack", h("p.answer", plan.summary), quiet(plan.note), warnings(plan.warnings), answer),
    !plan.verdict && h("div.card", section("Other tests that would do", trade(plan))),
    verdictCard(plan),
    charts(pathOf(plan)),
    disclosure("The chance of passing", h("div.card", passing)),
    wrong && disclosure("If a known value is wrong", h("div.card", wrong)),
    disclosure("The assumptions", h("div.card", bullets(assumptions))),
  ];
}
