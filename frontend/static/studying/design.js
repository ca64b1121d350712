// The test to simulate: how units are watched, and whether they run in steps or in groups.

import { dependent, merged, named, row, tucked, unread, when } from "../forms/compose.js";
import { number, numbers, select } from "../forms/fields.js";
import { column, editableTable, nameList } from "../forms/lists.js";
import { protocolFields, stoppingFields, stressesOf } from "../forms/protocol.js";
import { factorColumns, stressColumns } from "../forms/stresses.js";

const KINDS = [
  { value: "failure_times", label: "All the time", hint: "Each failure's time is known." },
  { value: "inspections", label: "At inspections", hint: "Failures are counted now and then." },
  { value: "one_shot", label: "Once (one-shot)", hint: "Testing a device destroys it." },
];
const LAYOUTS = [
  { value: "steps", label: "In steps" },
  { value: "groups", label: "In groups at constant stress" },
];

/** {name: levels} of a design's groups. */
export function factorsOf({ groups = [] }) {
  const names = new Set((groups ?? []).flatMap(({ factors }) => Object.keys(factors ?? {})));
  const levels = (name) => [...new Set(groups.map(({ factors }) => factors?.[name]).filter(Boolean))].sort();
  return Object.fromEntries([...names].map((name) => [name, levels(name)]));
}

function groupFields(design) {
  const stresses = nameList(stressesOf(design), { noun: "stress", placeholder: "e.g. voltage" });
  const factors = nameList(Object.keys(factorsOf(design)), { noun: "factor", placeholder: "e.g. supplier" });
  const entersLate = design.groups?.some(({ entered }) => entered);
  const groups = dependent(
    () => [stresses.read(), factors.read()],
    ([names, factorNames], now) =>
      editableTable(
        [
          column("tested", "Units", (label, group) => number(label, group.tested, { whole: true, required: true })),
          column("time", "Tested at, or run until", (label, group) => number(label, group.time, { required: true })),
          ...(entersLate ? [column("entered", "Age at entry", (label, group) => number(label, group.entered))] : []),
          ...stressColumns(names),
          ...factorColumns(factorNames),
        ],
        now,
        { noun: "group" },
      ),
    design.groups ?? [],
  );
  return merged([named("groups", groups), unread(stresses), unread(factors)]);
}

/** Reads as {kind, design}. */
export function designFields({ kind, design }) {
  const watched = select("Units are watched", KINDS, kind, { wide: true });
  const layout = select("Units run", LAYOUTS, design.groups ? "groups" : "steps");
  const isGrouped = () => watched.read() === "one_shot" || layout.read() === "groups";
  const inspections = numbers("Inspection times", design.inspections, {
    hint: "Blank inspects at the end of each step.",
  });
  const stated = design.groups ? design : {};
  const groupStop = tucked(
    "Stopping at a failure",
    stoppingFields(stated),
    Boolean(stated.stop_after_failures || stated.remove_at_failures),
  );
  return merged([
    merged([named("kind", watched), when(() => watched.read() !== "one_shot", unread(layout))], "div.fields"),
    named(
      "design",
      merged([
        when(isGrouped, groupFields(design)),
        when(() => isGrouped() && watched.read() === "failure_times", groupStop),
        when(() => !isGrouped(), protocolFields(design.groups ? {} : design)),
        when(() => watched.read() === "inspections", row({ inspections })),
      ]),
    ),
  ]);
}

/** A data set's test as a design to edit: its protocol, or else its rows gathered into groups. */
export function designOf({ kind, design, observations, summary }) {
  const rows = observations ?? [];
  const inspections =
    kind === "inspections" ? [...new Set(rows.map(({ time }) => time))].sort((a, b) => a - b) : undefined;
  if (kind === "one_shot") return { groups: rows };
  if (design?.steps || design?.profiles || design?.stop_after_failures || design?.remove_at_failures)
    return { ...design, units: summary.units, inspections };
  if (kind === "inspections" || !(summary.stresses.length || summary.factors.length))
    return { units: summary.units, steps: [{ end: summary.longest_time }], inspections };
  const groups = [...Map.groupBy(rows, ({ stress, factors }) => JSON.stringify([stress, factors])).values()].map(
    (same) => ({
      stress: same[0].stress,
      factors: same[0].factors,
      tested: same.reduce((total, { count = 1 }) => total + count, 0),
      time: Math.max(...same.map(({ time }) => time)),
    }),
  );
  return { groups };
}
