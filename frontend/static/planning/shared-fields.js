// Fields that several kinds of plan have.

import { dependent, mapped, merged, named, unread, when } from "../forms/compose.js";
import { checkbox, number, select } from "../forms/fields.js";
import { editableTable } from "../forms/lists.js";
import { stressColumns, stressFields } from "../forms/stresses.js";

export const required = (label, value, options) => number(label, value, { required: true, ...options });
export const whole = (label, value, options) => number(label, value, { whole: true, ...options });

export function condition(name, word, plan, stresses, isRequired = true) {
  const fields = (names, now) =>
    stressFields(names, now, { title: (stress) => `${word} ${stress}`, required: isRequired });
  return named(
    name,
    mapped(dependent(stresses, fields, plan[name]), (levels) => (Object.keys(levels).length ? levels : undefined)),
  );
}

/** A table with a column for each stress, which follows the stresses' names. */
export function stressTable(stresses, rows, columns, options) {
  return dependent(
    stresses,
    (names, now) => editableTable([...stressColumns(names), ...columns], now, { fewest: 2, ...options }),
    rows,
  );
}

/** One of several fields, each [name, label, control], as chosen in a list. */
export function oneOf(label, plan, alternatives) {
  const choices = alternatives.map(([value, title]) => ({ value, label: title }));
  const choice = select(label, choices, choices.find(({ value }) => plan[value] != null)?.value);
  const parts = alternatives.map(
    ([name, , control]) => control && when(() => choice.read() === name, named(name, control)),
  );
  return merged([unread(choice), ...parts], "div.inline");
}

export function ownPlan(isGiven, control) {
  const wanted = checkbox("Evaluate a plan of my own", isGiven, "It is judged against the best plan.");
  return { ...merged([unread(wanted), when(wanted.read, control)]), isWanted: wanted.read };
}
