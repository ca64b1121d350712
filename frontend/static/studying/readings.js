// The design of a degradation test: groups of units, and when they are read.

import { mapped, merged, named, row } from "../forms/compose.js";
import { checkbox, number, numbers } from "../forms/fields.js";
import { column, editableTable } from "../forms/lists.js";
import { factorColumns, stressColumns } from "../forms/stresses.js";

/** Near enough to a data set's own test to start from: each of its conditions, read at all of its times. */
export function readingsDesignOf({ observations, summary }) {
  const rows = observations ?? [];
  const conditions = Map.groupBy(
    rows.filter(({ time }) => time > 0),
    ({ stress, factors }) => JSON.stringify([stress, factors]),
  );
  const sizeOf = (own) =>
    summary.readings.repeated
      ? new Set(own.map(({ unit }) => unit)).size
      : Math.round(own.length / new Set(own.map(({ time }) => time)).size);
  const groups = [...conditions.values()].map((own) => ({
    time: Math.max(...own.map(({ time }) => time)),
    tested: sizeOf(own),
    stress: own[0].stress,
    factors: own[0].factors,
  }));
  // Too long a data set comes without its rows.
  const levels = (end) => Object.fromEntries(summary.stresses.map((stress) => [stress.name, stress[end]]));
  const ends = ["lowest", "highest"].map((end) => ({ time: summary.longest_time, tested: 10, stress: levels(end) }));
  const readings = [...new Set(rows.map(({ time }) => time))].sort((first, second) => first - second);
  return { groups: groups.length ? groups : ends, readings, destructive: !summary.readings.repeated };
}

/** Reads as {kind, design}. */
export function readingsDesignFields({ groups = [], units = undefined, readings = [], destructive = false }) {
  const rows = groups.length ? groups : [{ time: readings.at(-1), tested: units }];
  const columns = [
    column("tested", "Units", (label, { tested }) => number(label, tested, { whole: true, required: true })),
    column("time", "Read until", (label, { time }) => number(label, time, { required: true })),
    ...stressColumns(Object.keys(rows[0].stress ?? {}), {}),
    ...factorColumns(Object.keys(rows[0].factors ?? {})),
  ];
  const design = merged([
    named("groups", editableTable(columns, rows, { noun: "group" })),
    row({ readings: numbers("Times of the readings", readings, { required: true }) }),
    named(
      "destructive",
      checkbox("Each reading destroys its specimen", destructive, "A group then has its units for every time."),
    ),
  ]);
  return mapped(named("design", design), (chosen) => ({ kind: "degradation", ...chosen }));
}
