// Stresses in forms: naming them, and giving each a value.

import { withUnit } from "../lib/format.js";
import { inline, mapped, named } from "./compose.js";
import { number, text } from "./fields.js";
import { column, editableTable } from "./lists.js";

/** While a stress is being renamed, its values are found by their place. */
function levelOf(stress = {}, names, name) {
  if (Object.hasOwn(stress, name)) return stress[name];
  const former = Object.keys(stress)[names.indexOf(name)];
  return names.includes(former) ? undefined : stress[former];
}

/** {name: unit} of stresses that are listed as {name, unit?}. */
export const unitsOf = (stresses) => Object.fromEntries(stresses.map(({ name, unit }) => [name, unit]));
export const namesOf = (stresses) => stresses.map(({ name }) => name);

/** Reads as {name: value}. `title(name)` words each label. */
export function stressFields(names, stress, { units = {}, title = (name) => name, required = true } = {}) {
  const field = (name) =>
    number(withUnit(title(name), units[name]), levelOf(stress, names, name), { signed: true, required });
  return inline(Object.fromEntries(names.map((name) => [name, field(name)])));
}

/** Columns of an editable table, which read as {stress: {name: value}}. */
export function stressColumns(names, units = {}, required = true) {
  return names.map((name) => {
    const label = withUnit(name, units[name]);
    const field = (value) => number(label, levelOf(value.stress ?? {}, names, name), { signed: true, required });
    return { label, make: (value) => mapped(named(name, field(value)), (stress) => ({ stress })) };
  });
}

/** Columns that read as {factors: {name: level}}. */
export function factorColumns(names) {
  return names.map((name) => {
    const field = (value) => text(name, levelOf(value.factors ?? {}, names, name), { required: true });
    return { label: name, make: (value) => mapped(named(name, field(value)), (factors) => ({ factors })) };
  });
}

/** Reads as [{name, unit?}], of the rows that have a name. */
export function stressNames(stresses, { withUnits = false, fewest = 0 } = {}) {
  const columns = [
    column("name", "Name", (label, { name }) => text(label, name, { required: true, placeholder: "e.g. voltage" })),
    withUnits && column("unit", "Unit", (label, { unit }) => text(label, unit, { placeholder: "e.g. kV" })),
  ];
  const editor = editableTable(columns.filter(Boolean), stresses, { noun: "stress", fewest });
  editor.node.classList.add("names");
  return mapped(editor, (rows) => rows.filter(({ name }) => name));
}
