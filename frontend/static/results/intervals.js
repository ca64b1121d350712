// Limits: the answer in a sentence, and the methods side by side.

import { pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { charts } from "../lib/charts.js";
import { h, quiet, warnings } from "../lib/dom.js";
import { count, level, withUnit } from "../lib/format.js";
import { badge, numberColumn, table, textColumn } from "../lib/tables.js";

const rowsOf = (result, { quantity }) => result.intervals.filter((row) => JSON.stringify(row.quantity) === JSON.stringify(quantity));

export function limitColumns(sides) {
  return [
    { ...numberColumn("Estimate", "estimate"), kept: true },
    { ...numberColumn("Lower", "lower"), kept: sides !== "upper" },
    { ...numberColumn("Upper", "upper"), kept: sides !== "lower" },
  ];
}

export function answerView(result, answer) {
  const { note } = rowsOf(result, answer).find((row) => row.preferred) ?? {};
  return [h("p.answer", answer.sentence), quiet(answer.reason, note && ` ${note}`), warnings(answer.warnings)];
}

function methodTable(result, answer) {
  const rows = rowsOf(result, answer);
  const isChoice = rows.some((row) => !row.preferred);
  const method = (row) => [labelOf("methods", row.method), isChoice && row.preferred && badge("Preferred")];
  const columns = [textColumn("Method", method), numberColumn("Level", "level", level), ...limitColumns(result.sides)];
  return table(withUnit(rows[0].label, rows[0].unit), columns, rows, { marked: (row) => isChoice && row.preferred });
}

export function intervalsView(result) {
  const lost = result.replicates_without_estimate;
  return [
    result.answers.map((answer) => h("section.card.stack", h("div.stack.tight", answerView(result, answer)), methodTable(result, answer))),
    warnings(result.warnings),
    result.replicates && quiet(`The bootstrap replayed the test ${count(result.replicates)} times; ${count(lost)} of these had no estimate.`),
    charts(pathOf(result)),
  ];
}
