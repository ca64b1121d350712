// A grid to type or paste data into. It is then read as a file is, so its headers mean what they would in one.

import { button, fill, h, quiet } from "../lib/dom.js";
import { scrolling } from "../lib/tables.js";
import { select } from "../forms/fields.js";
import { inputsOf, moveByKeys, placeOf } from "./cell-keys.js";

const FEWEST_ROWS = 8;
const MOST_ROWS = 300;

/** Weibull lives of shape 2 at evenly spread ranks, with those past `end` as one row of survivors. */
function madeUpLives(scale, end, label) {
  const lives = Array.from({ length: 10 }, (_, rank) => Math.round(scale * Math.sqrt(-Math.log(0.95 - rank / 10))));
  const failed = lives.filter((life) => life < end).map((life) => [life, "failed", 1, label]);
  return failed.length < lives.length ? [...failed, [end, "survived", lives.length - failed.length, label]] : failed;
}

/** Output that fades at two temperatures, with a wobble that stands for noise. */
function madeUpReadings() {
  return [0, 1, 2, 3, 4, 5].flatMap((unit) =>
    [0, 250, 500, 750, 1000].map((time) => {
      const fading = (time / (unit < 3 ? 200 : 70)) * (1 + 0.15 * Math.sin(2 * unit));
      const value = 100 + Math.cos(3 * unit) - fading + 0.2 * Math.sin(time * (unit + 1));
      return [time, Number(value.toFixed(2)), `A${unit + 1}`, unit < 3 ? 85 : 105];
    }),
  );
}

const LAYOUTS = [
  {
    value: "stress",
    label: "Times at several stresses",
    headers: ["Time (h)", "Status", "Count", "Temperature (°C)"],
    sample: [...madeUpLives(4200, 3000, 105), ...madeUpLives(1400, 3000, 125), ...madeUpLives(420, 3000, 150)],
  },
  {
    value: "groups",
    label: "Times of several groups",
    headers: ["Time (h)", "Status", "Count", "Supplier"],
    sample: [...madeUpLives(900, 2000, "A"), ...madeUpLives(1700, 2000, "B")],
  },
  {
    value: "counts",
    label: "Counts of one-shot tests",
    headers: ["Time (h)", "Tested", "Failed", "Temperature (°C)"],
    sample: [
      [500, 20, 2, 85],
      [1000, 20, 5, 85],
      [500, 20, 8, 125],
      [1000, 20, 15, 125],
    ],
  },
  {
    value: "readings",
    label: "Readings of wear",
    headers: ["Time (h)", "Reading", "Unit", "Temperature (°C)"],
    sample: madeUpReadings(),
  },
];

const quoted = (cell) => (cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell);
const startsANumber = (cell) => /^\s*[-+−<>.]?\d/.test(cell);

/**
 * Columns with no data are left out, and a count that is blank is 1.
 * @param {string[][]} cells
 */
function textOf([headers, ...rows]) {
  const filled = rows.filter((row) => row.some(Boolean));
  const used = headers.map((_, column) => column).filter((column) => filled.some((row) => row[column]));
  const cell = (row, column) => quoted(row[column] || (headers[column] === "Count" ? "1" : ""));
  return filled.length
    ? [headers, ...filled].map((row) => used.map((column) => cell(row, column)).join("\t")).join("\n")
    : "";
}

/** Calls `onSource({file, pasted})`. */
export function typedGrid(onSource, firstLayout) {
  const layout = select("Start from", LAYOUTS, firstLayout, { wide: true });
  const chosen = () => LAYOUTS.find(({ value }) => value === layout.read());
  const [body, status] = [h("tbody"), h("div")];
  const table = h(
    "table",
    { onpaste, oninput: () => grow(cells().findLastIndex((row) => row.some(Boolean)) + 2) },
    body,
  );
  const cells = () => inputsOf(table).map((row) => row.map((input) => input.value.trim()));
  let name = "Typed data";

  function grow(height, width = 0) {
    const columns = Math.max(width, inputsOf(table)[0]?.length ?? 0);
    while (body.rows.length < height) body.append(h("tr", h("th", { scope: "row" }, body.rows.length + 1)));
    [...body.rows].forEach((row, index) => {
      while (row.cells.length <= columns) {
        const label = `${index ? `Row ${index + 1},` : "Header of"} column ${row.cells.length}`;
        row.append(h("td", h("input.cell", { size: 8, autocomplete: "off", "aria-label": label })));
      }
    });
  }

  function write(rows, top = 0, left = 0) {
    grow(Math.max(top + rows.length + 1, FEWEST_ROWS), left + Math.max(...rows.map((row) => row.length)));
    const inputs = inputsOf(table);
    rows.forEach((row, down) => row.forEach((cell, across) => (inputs[top + down][left + across].value = cell)));
  }

  const send = (text) => onSource({ file: new File([text], `${name}.txt`), pasted: text });

  /** Cells that come with their headers replace the grid. More than it can hold go straight on. */
  function onpaste(event) {
    const lines = event.clipboardData
      .getData("text/plain")
      .replace(/[\r\n]+$/, "")
      .split(/\r?\n/);
    const rows = lines.map((line) => line.split("\t"));
    if (rows.length === 1 && rows[0].length === 1) return;
    event.preventDefault();
    const [row, column] = placeOf(table, event.target);
    const hasHeaders = row < 2 && !column && !rows[0].some(startsANumber) && rows.length > 1;
    const isWholeLines = rows.every((cells) => cells.length === 1) && hasHeaders && /[,;]/.test(lines[0]);
    if (isWholeLines || rows.length > MOST_ROWS) {
      const headers = hasHeaders
        ? []
        : [
            cells()[0]
              .slice(column, column + rows[0].length)
              .join("\t"),
          ];
      return send([...headers, ...lines].join("\n"));
    }
    if (hasHeaders) fill(body);
    write(rows, hasHeaders ? 0 : Math.max(row, 1), column);
  }

  function read() {
    const text = textOf(cells());
    if (text) send(text);
    else fill(status, h("p.warning", { role: "alert" }, "Type or paste at least one row under the headers."));
  }

  function madeUp() {
    name = "Made-up data";
    fill(body);
    write([chosen().headers, ...chosen().sample]);
  }

  layout.input.addEventListener("change", () => write([chosen().headers]));
  moveByKeys(table, { tabs: true });
  write([chosen().headers]);
  return h(
    "div.stack",
    layout.node,
    h("div.sheet.typed", scrolling("The grid", table)),
    quiet("A status is “failed” or “survived”. Type over a header to change it, or paste cells from a spreadsheet."),
    h(
      "div.actions",
      button("Use these data", read, "primary"),
      button("Add a column", () => grow(0, cells()[0].length + 1)),
      button("Fill in made-up data", madeUp, "plain"),
    ),
    status,
  );
}
