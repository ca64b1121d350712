// A table of inputs that is one stop for Tab, and is walked as a spreadsheet is.

const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], Enter: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** @returns {HTMLInputElement[][]} */
export const inputsOf = (table) =>
  [...table.rows].map((row) => [...row.querySelectorAll("input")]).filter((inputs) => inputs.length);

export function placeOf(table, input) {
  const rows = inputsOf(table);
  const row = rows.findIndex((inputs) => inputs.includes(input));
  return [row, rows[row]?.indexOf(input)];
}

/** With `tabs`, Tab goes from cell to cell too. */
export function moveByKeys(table, { tabs = false } = {}) {
  if (!tabs) for (const input of inputsOf(table).flat().slice(1)) input.tabIndex = -1;
  table.addEventListener("keydown", (event) => {
    const { key, target } = event;
    const isInText =
      (key === "ArrowLeft" && target.selectionStart > 0) ||
      (key === "ArrowRight" && target.selectionEnd < target.value.length);
    if (!(key in MOVES) || target.tagName !== "INPUT" || isInText) return;
    const [row, column] = placeOf(table, target);
    const next = inputsOf(table)[row + MOVES[key][0]]?.[column + MOVES[key][1]];
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.select();
  });
}
