// Many answers in one table: a row for each quantity at each condition, and the groups side by side.

import { labelOf } from "../lib/catalogue.js";
import { bullets, disclosure, h, quiet } from "../lib/dom.js";
import { FIT, HOURS_IN_A_YEAR, figures, hoursIn, level, withUnit } from "../lib/format.js";
import { helpLink, warnings } from "../lib/help.js";
import { table, textColumn } from "../lib/tables.js";
import { plainWords } from "../lib/wording.js";

const SIDES = { two: "two-sided limits", lower: "lower bounds", upper: "upper bounds" };

function groupOf({ quantity: { factors, versus_factors: versus } }) {
  const levels = Object.entries(versus ? {} : (factors ?? {}));
  return levels.map((pair) => pair.join(" ")).join(", ");
}

function rangeText({ lower, upper }, size = 1) {
  const [low, high] = [lower, upper].map((limit) => limit != null && figures(limit / size));
  if (low && high) return `${low} to ${high}`;
  return low ? `at least ${low}` : high ? `at most ${high}` : "no limits";
}

/** The same in years or in FIT, where time is in hours. */
function converted(row) {
  const { type } = row.quantity;
  const hours = hoursIn(row.unit?.replace(/^per /, ""));
  const isLong = ["quantile", "mean_life"].includes(type) && (row.estimate ?? row.lower) * hours >= HOURS_IN_A_YEAR;
  const isRate = hours && (type === "hazard" || row.label.startsWith("Failure rate"));
  if (!isLong && !isRate) return null;
  const [size, unit] = isLong ? [HOURS_IN_A_YEAR / hours, "years"] : [FIT * hours, "FIT"];
  const estimate = row.estimate != null && `${figures(row.estimate / size)}; `;
  return h("small", `In ${unit}: `, estimate, rangeText(row, size));
}

export function sideBySide(result) {
  const cells = result.intervals.map((row, index) => ({ ...row, answer: result.answers[index], group: groupOf(row) }));
  const lines = [...Map.groupBy(cells, ({ label, group }) => (group ? label.replace(` for ${group}`, "") : label))];
  const methods = [...new Set(cells.map(({ method }) => method))];
  const cell = (row) =>
    row &&
    h(
      "div.estimate",
      h("b", figures(row.estimate)),
      h("span", rangeText(row)),
      converted(row),
      methods.length > 1 && h("small", labelOf("methods", row.method)),
      row.answer.requirement && h("b", row.answer.requirement.verdict === "met" ? "Met" : "Not shown"),
    );
  const groupColumn = (name) =>
    textColumn(name || "Estimate and limits", ([, own]) => cell(own.find(({ group }) => group === name)));
  const columns = [
    textColumn("Quantity", ([label, [{ unit }]]) => withUnit(label, unit)),
    ...[...new Set(cells.map(({ group }) => group))].map(groupColumn),
  ];
  const notes = new Set(cells.map(({ note }) => note).filter((note) => note && note !== "One-sided."));
  const known = [...new Set(result.answers.flatMap((answer) => answer.assumed_known ?? []))];
  const sentences = result.answers.map(({ sentence }) => sentence);
  return h(
    "section.card.stack",
    table("Answers side by side", columns, lines, {
      notes: () => [],
      cautions: ([, own]) => own.flatMap(({ answer }) => answer.warnings),
    }),
    quiet(
      `With ${level(cells[0].level)} ${SIDES[result.sides]}, each by itself. Method: `,
      methods.map((name, index) => [index > 0 && ", ", helpLink("method", name, labelOf("methods", name))]),
      ". ",
      [...notes].map((note) => `${plainWords(note)} `),
      known.length > 0 && `Taken as known: ${known.join("; ")}.`,
    ),
    warnings(result.warnings),
    disclosure("Each in a sentence", bullets(sentences)),
  );
}
