// The file as it was read: each column's role, the faulty cells, and what is still in doubt.

import { disclosure, h, quiet } from "../lib/dom.js";
import { count, outcomeFacts, plural } from "../lib/format.js";
import { facts, scrolling } from "../lib/tables.js";
import { radios, select } from "../forms/fields.js";
import { moveByKeys } from "./cell-keys.js";
import { KINDS } from "./reading-options.js";

const LEVELS_SHOWN = 8;

function roleSelect({ letter, role }, roles, onRole) {
  const choices = role ? roles : [{ value: null, label: "Choose…" }, ...roles];
  const { input, read } = select("", choices, role);
  input.removeAttribute("aria-describedby");
  Object.assign(input, { id: `role-${letter}`, ariaLabel: `Role of column ${letter}` });
  input.title = roles.find(({ value }) => value === role)?.description ?? "";
  input.addEventListener("change", () => onRole(letter, read()));
  return input;
}

function cellInput(name, text, onCell) {
  const attributes = { id: `cell-${name}`, value: text, size: Math.max(text.length, 4), "aria-label": `Cell ${name}` };
  const input = h("input.cell", { ...attributes, onchange: () => onCell(name, input.value) });
  return input;
}

export function previewTable({ columns, rows, roles, problem, row_count: total }, onRole, onCell) {
  if (!columns.length) return null;
  const faults = problem?.errors ?? [];
  const line = ({ number, cells }) => {
    const own = faults.filter(({ row }) => row === number);
    const cell = (text, index) => {
      const fault = own.find(({ column }) => !column || column === columns[index].letter);
      return h(
        fault ? "td.faulty" : columns[index].role === "ignore" ? "td.ignored" : "td",
        { title: fault?.message },
        cellInput(`${columns[index].letter}${number}`, text, onCell),
      );
    };
    return h("tr", h(own.length ? "th.faulty" : "th", { scope: "row" }, number), cells.map(cell));
  };
  const title = (column) =>
    h(
      "th",
      { scope: "col" },
      h("div", h("span.letter", column.letter), column.header),
      roleSelect(column, roles, onRole),
    );
  const grid = h(
    "table",
    h("thead", h("tr", h("th", { scope: "col" }, "Row"), columns.map(title))),
    h("tbody", rows.map(line)),
  );
  moveByKeys(grid);
  const extent =
    rows.length < total ? `${count(rows.length)} of ${plural(total, "row")} are shown.` : `${plural(total, "row")}.`;
  return [
    h("div.sheet", scrolling("The table as read", grid)),
    quiet(`${extent} If a column's role is wrong, change it. To correct a cell, type over it.`),
  ];
}

/** What a file holds and its data set does not. A short list is open. */
export function ignoredList(ignored) {
  if (!ignored?.length) return null;
  const items = ignored.map(({ message }) => h("li", message));
  return disclosure(`Not used from the file (${count(ignored.length)})`, h("ul.quiet", items), ignored.length <= 5);
}

/** What was assumed, and what was left out. */
export function notesOf({ notes, ignored }) {
  const listed = new Set(ignored.map(({ message }) => message));
  return [notes.filter((note) => !listed.has(note)).map((note) => quiet(note)), ignoredList(ignored)];
}

function factorText({ name, levels }) {
  const groups = Object.entries(levels).map(([level, units]) => `${level} ${count(units)}`);
  const more = groups.length > LEVELS_SHOWN ? ` and ${count(groups.length - LEVELS_SHOWN)} more` : "";
  return `Units by ${name}: ${groups.slice(0, LEVELS_SHOWN).join(", ")}${more}. `;
}

export function countsOf(summary, kind) {
  const causes = Object.entries(summary.causes).map(([cause, failures]) => `${cause} ${count(failures)}`);
  const unlisted = summary.unlisted_survivors;
  return [
    facts(["Units", summary.units, count], ...outcomeFacts(summary)),
    quiet(
      `Read as ${KINDS[kind].toLowerCase()}. `,
      causes.length > 0 && `Failures by cause: ${causes.join(", ")}. `,
      summary.factors.map(factorText),
      summary.late_entries > 0 && `${plural(summary.late_entries, "unit")} came under watch late. `,
      unlisted > 0 && `The protocol implies ${plural(unlisted, "survivor")} that the file does not list.`,
    ),
  ];
}

export function questionCard(question, onAnswer) {
  const control = radios(question.text, question.choices);
  control.node.addEventListener("change", () => onAnswer(control.read()));
  return h("div.question", control.node);
}
