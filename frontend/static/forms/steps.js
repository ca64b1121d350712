// The steps of one stress path: their ends and stresses, any ramps and cycles, and who is withdrawn after each.

import { perUnit, withUnit } from "../lib/format.js";
import { mapped, merged, named } from "./compose.js";
import { number } from "./fields.js";
import { column, editableTable, repeated } from "./lists.js";
import { namesOf, stressColumns, unitsOf } from "./stresses.js";

const HINT = "Times count from the start. The last end is when the test stopped; leave it blank for no time limit.";
const CYCLE_HINT = "Times count from the start of the cycle, which repeats until its step ends.";

/** The steps, and the steps within their cycles. */
export const partsOf = (steps) => steps.flatMap((step) => [step, ...(step.cycle ?? [])]);

function pathColumns({ stresses, ramps, timeUnit }, required) {
  const units = unitsOf(stresses);
  const rampColumn = ({ name }) => {
    const label = withUnit(`Ramp of ${name}`, perUnit(timeUnit));
    const field = ({ ramp }) => named(name, number(label, ramp?.[name], { signed: true }));
    return { label, make: (step) => mapped(field(step), (ramp) => ({ ramp })) };
  };
  return [...stressColumns(namesOf(stresses), units, required), ...(ramps ? stresses.map(rampColumn) : [])];
}

/** No entry is required, since a cycle that no step names is not sent. */
function cycleList(cycles, layout) {
  const end = column("end", withUnit("Ends at", layout.timeUnit), (label, { end }) => number(label, end));
  const table = (parts) =>
    editableTable([end, ...pathColumns(layout, false)], parts, { noun: "part", hint: CYCLE_HINT });
  return repeated(cycles, table, { noun: "cycle", blank: () => [] });
}

/**
 * Reads as a list of steps. The `layout` has the `stresses` and the `timeUnit`, and says whether the steps have
 * `ramps`, `cycles`, or `withdraws`. A step names its cycle by its number in a list below the table.
 */
export function stepTable(steps, layout) {
  const { withdraws, cycles, timeUnit, hint = HINT } = layout;
  const distinct = [...new Set((steps ?? []).filter(({ cycle }) => cycle).map(({ cycle }) => JSON.stringify(cycle)))];
  const columns = [
    column("end", withUnit("Ends at", timeUnit), (label, { end }) => number(label, end)),
    ...pathColumns(layout, !cycles),
    cycles &&
      column("cycle", "or cycle number", (label, { cycle }) =>
        number(label, cycle ? distinct.indexOf(JSON.stringify(cycle)) + 1 : null, { whole: true }),
      ),
    withdraws && column("remove", "Units withdrawn", (label, { remove }) => number(label, remove, { whole: true })),
    withdraws &&
      column("remove_fraction", "or % of survivors", (label, step) =>
        number(label, step.remove_fraction, { percent: true }),
      ),
  ];
  const table = editableTable(columns.filter(Boolean), steps ?? [], { noun: "step", hint });
  const given = distinct.map((text) => JSON.parse(text));
  const listed = cycles && cycleList(given, layout);
  // A number that names no cycle is sent as an empty one, which the API refuses at that field.
  const withCycle = (step) => ("cycle" in step ? { ...step, cycle: listed.read()[step.cycle - 1] ?? [] } : step);
  function read() {
    const rows = table.read();
    const isBlank = rows.length === 1 && !Object.keys(rows[0]).length;
    return isBlank ? undefined : rows.map((step) => withCycle({ end: null, ...step }));
  }
  return { node: listed ? merged([table, listed]).node : table.node, read };
}
