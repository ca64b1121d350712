// Limits: the answer in a sentence, and the methods side by side.

import { pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { charts } from "../lib/charts.js";
import { h, quiet } from "../lib/dom.js";
import { count, level, twoFigures, withUnit } from "../lib/format.js";
import { helpLink, warnings } from "../lib/help.js";
import { badge, numberColumn, table, textColumn } from "../lib/tables.js";
import { plainWords } from "../lib/wording.js";
import { sideBySide } from "./side-by-side.js";

const rowsOf = (result, { quantity }) =>
  result.intervals.filter((row) => JSON.stringify(row.quantity) === JSON.stringify(quantity));

export function limitColumns(sides) {
  return [
    { ...numberColumn("Estimate", "estimate"), kept: true },
    { ...numberColumn("Lower", "lower"), kept: sides !== "upper" },
    { ...numberColumn("Upper", "upper"), kept: sides !== "lower" },
  ];
}

export const methodLink = (name) => helpLink("method", name, labelOf("methods", name));

const NUMBER = String.raw`-?\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?`;
// Each follows one of these words, and runs to its conversion or to the end of its clause.
const AMOUNT = new RegExp(
  String.raw`(?<= (?:is|between|and|least|most) )(${NUMBER}(?: (?!and )[^;,(]*?)?)(?= \(| and |[;,] |\.(?: |$))`,
);

/** The estimate and its limits stand out. The label, which holds numbers and the user's words, does not. */
function withAmountsMarked(sentence, { label }) {
  const end = sentence.indexOf(label.slice(1)) + label.length - 1;
  if (!sentence.includes(label.slice(1))) return sentence;
  const [claim, known] = sentence.slice(end).split(/(?= This takes as known: )/);
  const marked = claim.split(AMOUNT).map((part, index) => (index % 2 ? h("b", part) : part));
  return [sentence.slice(0, end), marked, known && h("span.assumed", known)];
}

function calibrationText({ calibration, unit }) {
  if (!calibration) return null;
  const { replicates, replicates_without_estimate: lost } = calibration;
  const errors = ["lower", "upper"]
    .filter((side) => calibration[`${side}_error`] != null)
    .map((side) => `±${twoFigures(calibration[`${side}_error`])} on the ${side} limit`);
  return [
    `From ${count(replicates)} replays${lost ? `, of which ${count(lost)} had no estimate` : ""}.`,
    errors.length > 0 && `${withUnit("Monte Carlo error", unit)}: ${errors.join(", ")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function reasonOf({ method, reason }) {
  const opening = `${labelOf("methods", method)}: `;
  return reason.startsWith(opening)
    ? [methodLink(method), ": ", plainWords(reason.slice(opening.length))]
    : plainWords(reason);
}

export function verdictView({ verdict, sentence }) {
  const end = sentence.indexOf(":") + 1;
  return h(`p.verdict.${verdict}`, h("b", sentence.slice(0, end)), sentence.slice(end));
}

/** `offer` goes under the verdict. */
export function answerView(result, answer, offer = undefined) {
  const rows = rowsOf(result, answer);
  const row = rows.find(({ preferred }) => preferred) ?? rows[0];
  const { requirement } = answer;
  const note = row.note !== answer.reason && row.note !== "One-sided." && row.note;
  return [
    requirement && verdictView(requirement),
    offer,
    h("p.answer", withAmountsMarked(answer.sentence, rows[0])),
    quiet(reasonOf(answer), note && ` ${plainWords(note)}`, row.calibration && ` ${calibrationText(row)}`),
    warnings(answer.warnings),
  ];
}

function methodTable(result, answer) {
  const rows = rowsOf(result, answer);
  const isChoice = rows.some((row) => !row.preferred);
  const method = (row) => [methodLink(row.method), isChoice && row.preferred && badge("Preferred")];
  const isOneLevel = rows.every((row) => row.level === rows[0].level);
  const levels = numberColumn("Level", (row) => (isOneLevel ? null : row.level), level);
  const columns = [textColumn("Method", method), levels, ...limitColumns(result.sides)];
  return table(withUnit(rows[0].label, rows[0].unit), columns, rows, {
    marked: (row) => isChoice && row.preferred,
    notes: (row) => [row.note, isChoice && calibrationText(row)],
  });
}

export function intervalsView(result) {
  if (result.answers.length > 1 && result.answers.length === result.intervals.length) return sideBySide(result);
  const lost = result.replicates_without_estimate;
  return [
    result.answers.map((answer) =>
      h("section.card.stack", h("div.stack.tight", answerView(result, answer)), methodTable(result, answer)),
    ),
    warnings(result.warnings),
    result.histograms.length > 0 &&
      quiet(
        `The bootstrap replayed the test ${count(result.replicates)} times; ${count(lost)} of these had no estimate.`,
      ),
    charts(pathOf(result)),
  ];
}
