// Editing, appending and excluding rows. Saving makes a new version, and leaves this one as it is.

import { get, post } from "../lib/api.js";
import { fill, h, link, quiet } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { action, pending } from "../lib/loading.js";
import { merged, named, row, titled, unread, when } from "../forms/compose.js";
import { checkbox, number, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { column, editableTable } from "../forms/lists.js";
import { protocolFields } from "../forms/protocol.js";
import { repeatOffer } from "./repetition.js";
import { observationColumns } from "./rows.js";

const ROWS_AT_ONCE = 50;

function exclusionColumns({ kind }, rows) {
  const countsFailures = ["inspections", "one_shot"].includes(kind);
  const title = countsFailures ? "Failures to exclude" : "Units to exclude";
  const placeholder = kind === "inspections" ? null : "The row";
  return [
    column("reason", "Exclude, because", (label) => text(label, null)),
    (countsFailures || rows.some((each) => each.count > 1)) &&
      column("units", title, (label) => number(label, null, { whole: true, placeholder })),
  ].filter(Boolean);
}

/** Reads as the {edit, exclude} of the rows from `offset` on. */
function rowsEditor(dataset, rows, offset) {
  const columns = [...observationColumns(dataset, rows), ...exclusionColumns(dataset, rows)];
  const table = editableTable(columns, rows, { noun: "row", fewest: rows.length, fixed: true, first: offset + 1 });
  const before = table.read();
  function read() {
    const changes = { edit: [], exclude: [] };
    table.read().forEach(({ reason, units, ...entered }, index) => {
      const row = offset + index + 1;
      // What has no column here, such as the possible causes of a failure, stays as it is.
      const kept = Object.entries(rows[index]).filter(([name]) => !(name in before[index]));
      const observation = { ...Object.fromEntries(kept), ...entered };
      if (entered.cause || entered.status === "survived") delete observation.possible_causes;
      if (reason || units) changes.exclude.push({ row, reason: reason ?? "", units });
      if (JSON.stringify(entered) !== JSON.stringify(before[index])) changes.edit.push({ row, observation });
    });
    return changes;
  }
  return { node: table.node, read };
}

/** The rows, some at a time. Those that have been shown keep their changes. */
function storedRows(dataset, firstRows) {
  const editors = new Map([[0, rowsEditor(dataset, firstRows, 0)]]);
  const node = h("div.stack.rows", editors.get(0).node);
  const total = dataset.summary.rows;
  const wanted = number("Row number", null, { whole: true });
  async function showMore() {
    const offset =
      ROWS_AT_ONCE *
      Math.floor((Math.min(Math.max(wanted.read() ?? editors.size * ROWS_AT_ONCE + 1, 1), total) - 1) / ROWS_AT_ONCE);
    if (!editors.has(offset)) {
      const { items } = await get(`/datasets/${dataset.id}/observations`, { offset, limit: ROWS_AT_ONCE });
      editors.set(offset, rowsEditor(dataset, items, offset));
      node.append(editors.get(offset).node);
    }
    editors.get(offset).node.querySelector("input").focus();
  }
  const status = h("div");
  const more = total > ROWS_AT_ONCE && [
    quiet(`There are ${count(total)} rows. Show the next ${ROWS_AT_ONCE}, or those around a row.`),
    h("div.fields.values", wanted.node, action("Show more rows", status, showMore)),
    status,
  ];
  const all = (name) => [...editors.values()].flatMap((editor) => editor.read()[name]);
  return { node: h("div.stack", node, more), read: () => ({ edit: all("edit"), exclude: all("exclude") }) };
}

function fieldsOf(dataset, rows) {
  const like = (last = rows.at(-1) ?? {}) => ({ stress: last.stress, factors: last.factors, profile: last.profile });
  const appended = editableTable(observationColumns(dataset, rows), [], { noun: "new row", fewest: 0, blank: like });
  const isChanged = checkbox("The protocol has changed too", false, "Such as a later end, for a test that has run on.");
  const protocol = protocolFields(dataset.design ?? {}, { timeUnit: () => dataset.time_unit });
  return merged([
    rows.length > 0 && storedRows(dataset, rows),
    named("append", appended),
    unread(isChanged),
    when(isChanged.read, titled("The protocol", named("design", protocol), "item")),
    row({ reason: text("Why there is a new version", null, { wide: true, placeholder: "e.g. week 6 added" }) }),
  ]);
}

/** `shown` is the {fit, question, answer} on the page, if there is a fit. */
export function correctionForm(dataset, shown) {
  return pending(async (holder) => {
    const { items } = await get(`/datasets/${dataset.id}/observations`, { limit: ROWS_AT_ONCE });
    async function save(request) {
      const saved = await post(`/datasets/${dataset.id}/versions`, request);
      const outcome = h(
        "p.finding",
        { role: "status", tabindex: -1 },
        `Version ${saved.version} is stored. ${saved.change}`,
      );
      fill(holder, outcome, shown ? repeatOffer(saved, shown) : link(`/datasets/${saved.id}`, "Open it"));
      outcome.focus();
    }
    return [
      quiet("Saving makes a new version. Results computed so far keep the data that they came from."),
      form(fieldsOf(dataset, items), { "Save as a new version": save }).node,
    ];
  });
}
