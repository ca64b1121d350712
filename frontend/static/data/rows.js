// An observation as a row of fields.

import { mapped, named } from "../forms/compose.js";
import { asChoices, number, select, text } from "../forms/fields.js";
import { column } from "../forms/lists.js";
import { factorColumns, stressColumns } from "../forms/stresses.js";
import { withUnit } from "../lib/format.js";

const STATUSES = asChoices(["failed", "survived"]);

const numeric = (name, title, options = {}) => column(name, title, (label, row) => number(label, row[name], options));
const whole = (name, title, required = false) => numeric(name, title, { whole: true, required });

function countsByCause(causes) {
  return causes.map((cause) => {
    const label = `Failed: ${cause}`;
    const field = (row) => named(cause, number(label, row.failed_by_cause?.[cause], { whole: true }));
    return { label, make: (row) => mapped(field(row), (counts) => ({ failed_by_cause: counts })) };
  });
}

/** The columns that each kind of data has after its time. `has(name)` says whether a row uses that field. */
const OF_KIND = {
  failure_times: (has, causes) => [
    column("status", "Status", (label, { status }) => select(label, STATUSES, status)),
    whole("count", "Count"),
    has("after") && numeric("after", "Last seen working"),
    has("entered") && numeric("entered", "Age at entry"),
    causes.length > 0 && column("cause", "Cause", (label, { cause }) => text(label, cause)),
  ],
  inspections: (_, causes) => [whole("failed", "Failed"), ...countsByCause(causes), whole("removed", "Removed")],
  degradation: (has) => [
    numeric("value", "Reading", { required: true, signed: true }),
    has("unit") && column("unit", "Unit", (label, { unit }) => text(label, unit, { required: true })),
  ],
  one_shot: (_, causes) => [whole("tested", "Tested", true), whole("failed", "Failed"), ...countsByCause(causes)],
};

/** For an editable table of this data set's observations, of which `rows` are some. */
export function observationColumns({ kind, summary, design, time_unit: timeUnit, stress_units: units }, rows) {
  const has = (name) =>
    rows.some((row) => row[name] != null) || { after: summary.has_intervals, entered: summary.late_entries > 0 }[name];
  const profiles = asChoices(Object.keys(design?.profiles ?? {}));
  return [
    numeric("time", withUnit("Time", timeUnit), { required: true }),
    ...OF_KIND[kind](has, Object.keys(summary.causes)),
    ...stressColumns(Object.keys(rows.find(({ stress }) => stress)?.stress ?? {}), units),
    ...factorColumns(summary.factors.map(({ name }) => name)),
    profiles.length > 0 && column("profile", "Profile", (label, { profile }) => select(label, profiles, profile)),
  ].filter(Boolean);
}
