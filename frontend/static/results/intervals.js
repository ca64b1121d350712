// Limits: the answer in a sentence, and the methods side by side.

import { pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { charts } from "../lib/charts.js";
import { h, quiet, warnings } from "../lib/dom.js";
import { count, level, withUnit } from "../lib/format.js";
import { badge, numberColumn, table, textColumn } from "../lib/tables.js";

const rowsOf = (result, { quantity }) =>
  result.intervals.filter((row) => JSON.stringify(row.quantity) === JSON.stringify(quantity));

export function limitColumns(sides) {
  return [
    { ...numberColumn("Estimate", "estimate"), kept: true },
    { ...numberColumn("Lower", "lower"), kept: sides !== "upper" },
    { ...numberColumn("Upper", "upper"), kept: sides !== "lower" },
  ];
}

/** The estimate and its limits stand out, and none is parted from its unit at the end of a line. */
function withAmountsMarked(sentence, { label, unit }) {
  if (!sentence.startsWith(label)) return sentence;
  const suffix = unit ? `(?: ×)? ${unit.replace(/[^\w\s]/g, "\\$&")}` : "";
  const amount = new RegExp(`(?<= )(-?\\d[\\d,]*(?:\\.\\d+)?(?:e[+-]\\d+)?${suffix})(?=[ ;]|\\.$)`);
  return [
    label,
    sentence
      .slice(label.length)
      .split(amount)
      .map((part, index) => (index % 2 ? h("b", part) : part)),
  ];
}

export function answerView(result, answer) {
  const rows = rowsOf(result, answer);
  const { note } = rows.find((row) => row.preferred) ?? rows[0];
  return [
    h("p.answer", withAmountsMarked(answer.sentence, rows[0])),
    quiet(answer.reason, note && note !== answer.reason && ` ${note}`),
    warnings(answer.warnings),
  ];
}

function methodTable(result, answer) {
  const rows = rowsOf(result, answer);
  const isChoice = rows.some((row) => !row.preferred);
  const method = (row) => [labelOf("methods", row.method), isChoice && row.preferred && badge("Preferred")];
  const isOneLevel = rows.every((row) => row.level === rows[0].level);
  const levels = numberColumn("Level", (row) => (isOneLevel ? null : row.level), level);
  const columns = [textColumn("Method", method), levels, ...limitColumns(result.sides)];
  return table(withUnit(rows[0].label, rows[0].unit), columns, rows, { marked: (row) => isChoice && row.preferred });
}

export function intervalsView(result) {
  const lost = result.replicates_without_estimate;
  return [
    result.answers.map((answer) =>
      h("section.card.stack", h("div.stack.tight", answerView(result, answer)), methodTable(result, answer)),
    ),
    warnings(result.warnings),
    result.replicates &&
      quiet(
        `The bootstrap replayed the test ${count(result.replicates)} times; ${count(lost)} of these had no estimate.`,
      ),
    charts(pathOf(result)),
  ];
}
