// What only an analysis of readings has: the question of its limit, and each unit's own crossing time.

import { get, post } from "../lib/api.js";
import { h, quiet, section } from "../lib/dom.js";
import { asGiven, count, withUnit } from "../lib/format.js";
import { action, pending } from "../lib/loading.js";
import { numberColumn, table, textColumn } from "../lib/tables.js";

const MOST_UNITS_SHOWN = 200;

export function askForLimit() {
  const title = "At which reading has a unit failed?";
  const why = "The readings show how fast units wear. Give the limit below, and they show how long units last.";
  return h("section.card.lead-on.stack", { "aria-label": title }, h("h2", title), quiet(why));
}

export function crossingsTab({ fit, dataset }) {
  const path = `/fits/${fit.id}/crossings`;
  const status = h("div");
  const save = async () => location.assign(`/datasets/${(await post(path, {})).id}`);
  return pending(async () => {
    const { units, far_beyond: farBeyond, time_unit: timeUnit } = await get(path);
    const columns = [
      textColumn("Unit", "unit"),
      ...dataset.summary.factors.map(({ name }) => textColumn(name, (row) => row.factors[name])),
      ...dataset.summary.stresses.map(({ name, unit }) =>
        numberColumn(withUnit(name, unit), (row) => row.stress[name], asGiven),
      ),
      numberColumn(withUnit("Last read at", timeUnit), "last_reading", asGiven),
      { ...numberColumn(withUnit("Meets the limit at", timeUnit), "time"), kept: true },
      textColumn("Extrapolation", ({ far }) => (far ? "far" : null)),
    ];
    const content = [
      quiet(
        "The customary shortcut, as a cross-check: each unit's own path, followed to the limit. A fit to these times ",
        `takes them as exact. A time is marked far if it is over ${farBeyond} times as late as the last reading.`,
      ),
      h("div.actions", action("Save as failure times", status, save)),
      status,
      table("Crossing times", columns, units.slice(0, MOST_UNITS_SHOWN)),
      units.length > MOST_UNITS_SHOWN && quiet(`The first ${MOST_UNITS_SHOWN} of ${count(units.length)} are shown.`),
    ];
    return h("div.card", section("Each unit's crossing time", content));
  });
}
