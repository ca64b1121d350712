// A simulation study: which methods hold their level, and how the estimates spread.

import { pathOf } from "../lib/api.js";
import { charts } from "../lib/charts.js";
import { disclosure, h, lazyDisclosure, quiet, section } from "../lib/dom.js";
import { warnings } from "../lib/help.js";
import { count, level, percent } from "../lib/format.js";
import { badge, numberColumn, table, textColumn } from "../lib/tables.js";
import { methodLink } from "./intervals.js";

function estimatesTable({ estimates }) {
  return table(
    "Estimates",
    [
      textColumn("Quantity", "label"),
      numberColumn("True value", "true_value"),
      numberColumn("Mean estimate", "mean"),
      numberColumn("Bias", "bias"),
      numberColumn("Standard deviation", "standard_deviation"),
      numberColumn("Promised by the plan", "promised_standard_error"),
      numberColumn("Mean squared error", "mean_squared_error"),
      numberColumn("Relative absolute bias", "relative_absolute_bias", percent),
    ],
    estimates,
  );
}

function percentilesTable({ estimates }) {
  const rows = estimates.filter((row) => row.percentile_5 != null);
  const columns = [
    textColumn("Quantity", "label"),
    numberColumn("True value", "true_value"),
    numberColumn("5%", "percentile_5"),
    numberColumn("25%", "percentile_25"),
    numberColumn("Median", "median"),
    numberColumn("75%", "percentile_75"),
    numberColumn("95%", "percentile_95"),
    numberColumn("Standard deviation of the log", "log_standard_deviation"),
  ];
  return rows.length > 0 && [h("h3", "Percentiles"), table("Percentiles", columns, rows, { notes: () => [] })];
}

const sideNote = (side) =>
  side === "lower" ? "Its lower limit is too high too often." : "Its upper limit is too low too often.";

function coverageTable(label, rows) {
  const tally = (title, name) =>
    numberColumn(
      title,
      (row) => row[name] || null,
      (value) => count(value ?? 0),
    );
  return table(
    `Coverage: ${label}`,
    [
      textColumn("Method", (row) => [methodLink(row.method), row.holds_level && badge("Holds")]),
      numberColumn("Level", "level", level),
      numberColumn("Coverage", "coverage", percent),
      numberColumn("± error", "coverage_error", percent),
      numberColumn("Too high", "too_high_fraction", percent),
      numberColumn("Too low", "too_low_fraction", percent),
      numberColumn("Mean width", "mean_width"),
      numberColumn("Mean lower", "mean_lower"),
      numberColumn("Mean upper", "mean_upper"),
      tally("Unbounded", "unbounded"),
      tally("Empty", "empty"),
      tally("Missing", "missing"),
    ],
    rows,
    { marked: (row) => row.holds_level, notes: (row) => [row.note, ...(row.failing_sides ?? []).map(sideNote)] },
  );
}

function coverageTables({ intervals }) {
  const labels = [...new Set(intervals.map((row) => row.label))];
  return labels.map((label) => [
    h("h3", label),
    coverageTable(
      label,
      intervals.filter((row) => row.label === label),
    ),
  ]);
}

export function studyView(study) {
  const [first, ...others] = study.verdicts.map(({ sentence }) => sentence);
  const isOfPlan = study.estimates.some((row) => row.promised_standard_error != null);
  const ofLimits = isOfPlan || !first ? [study.summary, first, ...others] : [first, ...others, study.summary];
  const findings = study.rejections ? [study.rejections.sentence, ...ofLimits] : ofLimits;
  const point = (each) =>
    lazyDisclosure(`${study.sweep_label}: ${each.value}`, () => [
      quiet(`${percent(each.usable_fraction)} of these tests gave estimates.`),
      each.rejections && h("p", each.rejections.sentence),
      estimatesTable(each),
      percentilesTable(each),
      coverageTables(each),
    ]);
  const reading =
    "“Too high” and “too low” are intervals that lay wholly above or below the truth. A method holds only if each of these keeps to its share. Means are over the bounded intervals.";
  return [
    h(
      "section.card.accent.stack.tight",
      h("p.answer", findings[0]),
      findings
        .slice(1)
        .filter(Boolean)
        .map((sentence) => h("p", sentence)),
      warnings(study.warnings),
      quiet(study.assumption),
    ),
    h("div.card", section("The estimates", estimatesTable(study), percentilesTable(study))),
    study.intervals.length > 0 && h("div.card", section("The intervals", coverageTables(study), quiet(reading))),
    charts(pathOf(study)),
    study.sweep.length > 0 && disclosure("The figures along the sweep", h("div.card.stack", study.sweep.map(point))),
  ];
}
