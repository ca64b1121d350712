// Lists that the user lengthens and shortens: of whole controls, or as the rows of a table.

import { button, h } from "../lib/dom.js";
import { scrolling } from "../lib/tables.js";
import { mapped, named } from "./compose.js";
import { text } from "./fields.js";

/** `make(value, removeButton)` gives an item, whose `number(n)` is called with its place in the list. */
function editableList(holder, values, make, { noun, fewest = 1, first = 1, blank = (_last) => ({}) }) {
  const items = [];
  const add = button(
    `Add ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`,
    () => {
      const { node } = append(blank(items.at(-1)?.read()));
      changed();
      node.querySelector("input, select")?.focus();
    },
    "add",
  );

  function renumber() {
    items.forEach((item, index) => {
      item.node.dataset.field = index;
      item.number(index + first);
      item.remove.ariaLabel = `Remove ${noun} ${index + 1}`;
      item.remove.disabled = items.length <= fewest;
    });
  }

  function changed() {
    renumber();
    add.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function append(value) {
    const remove = button(
      "×",
      () => {
        items.splice(items.indexOf(item), 1);
        item.node.remove();
        add.focus();
        changed();
      },
      "remove",
    );
    const item = { ...make(value, remove), remove };
    items.push(item);
    holder.append(item.node);
    return item;
  }

  values.forEach(append);
  while (items.length < fewest) append(blank());
  renumber();
  return { add, read: () => items.map((item) => item.read()) };
}

const capitalised = (noun) => noun[0].toUpperCase() + noun.slice(1);

export function repeated(values, make, options) {
  const holder = h("div.stack");
  const item = (value, remove) => {
    const [control, legend] = [make(value), h("legend")];
    const number = (place) => legend.replaceChildren(`${capitalised(options.noun)} ${place}`);
    return { node: h("fieldset.item", legend, control.node, remove), read: control.read, number };
  };
  const { add, read } = editableList(holder, values, item, options);
  return { node: h("div.stack", holder, add), read };
}

/** A column of an editable table. `make(label, rowValue)` gives the field of one cell. */
export const column = (name, label, make) => ({ label, make: (value) => named(name, make(label, value)) });

/** Columns that read as {stress: {name: value}}, or likewise, add up and do not replace each other. */
function joined(parts) {
  const row = Object.assign({}, ...parts);
  for (const name of ["stress", "ramp", "factors", "failed_by_cause"]) {
    row[name] = Object.assign({}, ...parts.map((part) => part[name]));
    if (!Object.keys(row[name]).length) delete row[name];
  }
  return row;
}

/** A list of names to edit. Reads as those that are filled in. */
export function nameList(names, { noun, placeholder = undefined, hint = undefined }) {
  const name = column("name", "Name", (label, row) => text(label, row.name, { required: true, placeholder }));
  const editor = editableTable(
    [name],
    names.map((name) => ({ name })),
    { noun, fewest: 0, hint },
  );
  editor.node.classList.add("names");
  return mapped(editor, (rows) => rows.map((row) => row.name).filter(Boolean));
}

/** A `fixed` table has `fewest` rows, and no more. */
export function editableTable(columns, values, options) {
  const body = h("tbody");
  const item = (value, remove) => {
    const cells = columns.map((each) => each.make(value));
    const place = h("th", { scope: "row" });
    function number(index) {
      place.replaceChildren(index);
      cells.forEach(({ input }, at) => (input.ariaLabel = `${columns[at].label}, ${options.noun} ${index}`));
    }
    const node = h(
      "tr",
      place,
      cells.map((cell) => h("td", cell.node)),
      !options.fixed && h("td", remove),
    );
    return { node, number, read: () => joined(cells.map((cell) => cell.read())) };
  };
  const { add, read } = editableList(body, values, item, options);
  const head = [capitalised(options.noun), ...columns.map(({ label }) => label)].map((title) =>
    h("th", { scope: "col" }, title),
  );
  const hint = options.hint && h("small", options.hint);
  const grid = h("table.editable", h("thead", h("tr", head, !options.fixed && h("td"))), body);
  return { node: h("div.editor", scrolling(`Each ${options.noun}`, grid), hint, !options.fixed && add), read };
}
