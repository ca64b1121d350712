// The protocol of a test: its units, its steps, who is withdrawn, when it stops, and its profiles.

import { withUnit } from "../lib/format.js";
import { dependent, mapped, merged, named, row, tucked, unread } from "./compose.js";
import { checkbox, number, text } from "./fields.js";
import { column, editableTable, repeated } from "./lists.js";
import { stressColumns, stressNames } from "./stresses.js";

export const historiesOf = (design) => (design.profiles ? Object.values(design.profiles) : [design.steps ?? []]);

export function stressesOf(design) {
  const parts = [...historiesOf(design).flat(), ...(design.groups ?? [])];
  return [...new Set(parts.flatMap((part) => Object.keys(part.stress ?? {})))];
}

function stepTable(steps, { stresses, withdraws, timeUnit }) {
  const units = Object.fromEntries(stresses.map(({ name, unit }) => [name, unit]));
  const columns = [
    column("end", withUnit("Ends at", timeUnit), (label, { end }) => number(label, end)),
    ...stressColumns(Object.keys(units), units),
    withdraws && column("remove", "Units withdrawn", (label, { remove }) => number(label, remove, { whole: true })),
    withdraws &&
      column("remove_fraction", "or % of survivors", (label, step) =>
        number(label, step.remove_fraction, { percent: true }),
      ),
  ];
  const hint = "Times count from the start. The last end is when the test stopped; leave it blank for no time limit.";
  const editor = editableTable(columns.filter(Boolean), steps ?? [], { noun: "step", hint });
  const isBlank = (rows) => rows.length === 1 && !Object.keys(rows[0]).length;
  return mapped(editor, (rows) => (isBlank(rows) ? undefined : rows.map((step) => ({ end: null, ...step }))));
}

function profileList(design, layout) {
  const given = Object.entries(design.profiles ?? { A: design.steps, B: design.steps });
  const profile = ({ name, units, steps }) =>
    merged([
      row({
        name: text("Profile name", name, { required: true, hint: "As in the data's profile column." }),
        units: number("Units in this profile", units, { whole: true }),
      }),
      named("steps", stepTable(steps, layout)),
    ]);
  const values = given.map(([name, steps]) => ({ name, steps, units: design.profile_units?.[name] }));
  return mapped(repeated(values, profile, { noun: "profile" }), (profiles) => {
    const sized = profiles.filter(({ units }) => units !== undefined);
    return {
      profiles: Object.fromEntries(profiles.map(({ name = "", steps = [] }) => [name, steps])),
      ...(sized.length
        ? { profile_units: Object.fromEntries(sized.map(({ name = "", units }) => [name, units])) }
        : {}),
    };
  });
}

/** Reads as a design. With `stressUnits`, each stress also takes a unit, and `stressUnits()` gives them. */
export function protocolFields(design, { stressUnits, timeUnit = () => null } = {}) {
  const stresses = stressNames(
    stressesOf(design).map((name) => ({ name, unit: stressUnits?.[name] })),
    { withUnits: stressUnits },
  );
  const removes = historiesOf(design)
    .flat()
    .some((step) => step.remove || step.remove_fraction);
  const withdraws = checkbox("Survivors are withdrawn between steps", removes);
  const profiled = checkbox("Groups of units run different profiles", design.profiles);
  const steps = dependent(
    () => ({ stresses: stresses.read(), withdraws: withdraws.read(), profiled: profiled.read(), timeUnit: timeUnit() }),
    (layout, now) =>
      layout.profiled ? profileList(now, layout) : row({ steps: stepTable(historiesOf(now)[0], layout) }, "div"),
    design,
  );
  const stop = number("Stop at failure number", design.stop_after_failures, {
    whole: true,
    hint: "Type-II censoring. Leave the last step's end blank.",
    wide: true,
  });
  const control = merged([
    row({
      units: number("Units on test", design.units, {
        whole: true,
        wide: true,
        hint: "All that started, survivors included.",
      }),
    }),
    steps,
    unread(stresses),
    tucked(
      "Withdrawals, profiles, stopping at a failure",
      merged([unread(withdraws), unread(profiled), row({ stop_after_failures: stop })]),
      Boolean(removes || design.profiles || design.stop_after_failures),
    ),
  ]);
  const units = () =>
    Object.fromEntries(
      stresses
        .read()
        .filter(({ unit }) => unit)
        .map(({ name, unit }) => [name, unit]),
    );
  return { ...control, stressUnits: units };
}
