// Tables whose numbers line up on the decimal point, with each row's notes right under it.

import { h } from "./dom.js";
import { warnings } from "./help.js";
import { MISSING, figures } from "./format.js";
import { plainWords } from "./wording.js";

const reader = (source) => (typeof source === "function" ? source : (row) => row[source]);

/** A column. `source` is a field's name or a function of the row. With no value at all it is left out, unless `kept`. */
export const textColumn = (title, source) => ({ title, value: reader(source) });
export const numberColumn = (title, source, format = figures) => ({ title, value: reader(source), format });

function alignedCells(texts) {
  const places = texts.map((text) => text.match(/\.(\d+)%?$/)?.[1].length ?? 0);
  const most = Math.max(...places);
  return texts.map((text, row) => {
    const cell = h("td.number", text);
    const padded = most && text !== MISSING && !text.includes("e");
    if (padded) cell.style.setProperty("--padding", most - places[row] + (places[row] ? 0 : 0.45));
    return cell;
  });
}

function cellsOf(column, rows) {
  const values = rows.map(column.value);
  if (!column.kept && values.every((value) => value == null)) return null;
  return column.format
    ? alignedCells(values.map((value) => column.format(value)))
    : values.map((value) => h("td", value));
}

export const scrolling = (label, content) =>
  h("div.scroll", { tabindex: 0, role: "group", "aria-label": label }, content);

/**
 * `notes(row)` and `cautions(row)` go under a row, and `marked(row)` makes it stand out.
 * @param {string} label
 * @param {object[]} columns
 * @param {any[]} rows
 * @param {{notes?: (row: any) => string[], cautions?: (row: any) => any[], marked?: (row: any) => boolean}} options
 */
export function table(label, columns, rows, { notes = (row) => [row.note], cautions = () => [], marked } = {}) {
  if (!rows.length) return null;
  const shown = columns.map((column) => ({ ...column, cells: cellsOf(column, rows) })).filter(({ cells }) => cells);
  const head = shown.map(({ title, format }) => h(format ? "th.number" : "th", { scope: "col" }, title));
  const bodies = rows.map((row, index) => {
    const remarks = [
      ...notes(row)
        .filter(Boolean)
        .map((note) => h("p.quiet", plainWords(note))),
      ...warnings(cautions(row)),
    ];
    return h(
      marked?.(row) ? "tbody.marked" : "tbody",
      h(
        "tr",
        shown.map(({ cells }) => cells[index]),
      ),
      remarks.length > 0 && h("tr.remarks", h("td", { colspan: shown.length }, h("div", remarks))),
    );
  });
  return scrolling(label, h("table", { "aria-label": label }, h("thead", h("tr", head)), bodies));
}

/** Named values, each [name, value, format?]. Those that do not exist are left out. */
export function facts(...entries) {
  const known = entries.filter(([, value]) => value != null);
  return h(
    "dl.facts",
    known.map(([name, value, format = figures]) => h("div", h("dt", name), h("dd", format(value)))),
  );
}

export const badge = (text) => [" ", h("span.badge", text)];
