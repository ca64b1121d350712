// Fields that several kinds of plan have.

import { dependent, mapped, merged, named, unread, when } from "../forms/compose.js";
import { asChoices, checkbox, number, select } from "../forms/fields.js";
import { editableTable } from "../forms/lists.js";
import { namesOf, stressColumns, stressFields, unitsOf } from "../forms/stresses.js";

/** @type {(label: string, value?: number, options?: Json) => any} */
export const required = (label, value, options) => number(label, value, { required: true, ...options });
/** @type {(label: string, value?: number, options?: Json) => any} */
export const whole = (label, value, options) => number(label, value, { whole: true, ...options });

/** @type {(name: string, word: string, plan: Json, stresses: () => Stress[], isRequired?: boolean) => Control} */
export function condition(name, word, plan, stresses, isRequired = true) {
  const fields = (all, now) =>
    stressFields(namesOf(all), now, {
      units: unitsOf(all),
      title: (stress) => `${word} ${stress}`,
      required: isRequired,
    });
  return named(
    name,
    mapped(dependent(stresses, fields, plan[name]), (levels) => (Object.keys(levels).length ? levels : undefined)),
  );
}

/**
 * A table with a column for each stress, which follows the stresses' names.
 * @type {(stresses: () => Stress[], rows: Json[], columns: any[], options: Json) => Control}
 */
export function stressTable(stresses, rows, columns, options) {
  return dependent(
    stresses,
    (all, now) =>
      editableTable([...stressColumns(namesOf(all), unitsOf(all)), ...columns], now, { fewest: 2, ...options }),
    rows,
  );
}

/**
 * One of several fields, each [name, label, control], as chosen in a list.
 * @type {(label: string, plan: Json, alternatives: [string, string, Control?][]) => Control}
 */
export function oneOf(label, plan, alternatives) {
  const choices = alternatives.map(([value, title]) => ({ value, label: title }));
  const choice = select(label, choices, choices.find(({ value }) => plan[value] != null)?.value);
  const parts = alternatives.map(
    ([name, , control]) => control && when(() => choice.read() === name, named(name, control)),
  );
  return merged([unread(choice), ...parts], "div.inline");
}

/** @type {(plan: Json, causes: () => string[]) => Control} Shown only if several causes compete. */
export function causeChoice(plan, causes) {
  /** @type {(names: string[], now: string | undefined) => Control | false} */
  const choice = (names, now) =>
    names.length > 1 &&
    select("Estimate life against", [{ value: undefined, label: "All causes together" }, ...asChoices(names)], now, {
      wide: true,
    });
  return named("cause", dependent(causes, choice, plan.cause));
}

/** @type {(isGiven: any, control: Control) => Control & {isWanted: () => boolean}} */
export function ownPlan(isGiven, control) {
  const wanted = checkbox("Evaluate a plan of my own", isGiven, "It is judged against the best plan.");
  return { ...merged([unread(wanted), when(wanted.read, control)]), isWanted: wanted.read };
}
