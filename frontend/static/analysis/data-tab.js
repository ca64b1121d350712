// The data set as it is stored, and the ways to take it away.

import { h, lazyDisclosure, link, quiet, section } from "../lib/dom.js";
import { asGiven, count, level, outcomeFacts, perUnit, withUnit } from "../lib/format.js";
import { deleteButton, paged } from "../lib/paging.js";
import { facts, numberColumn, table, textColumn } from "../lib/tables.js";
import { aboutForm, versionList } from "../data/about.js";
import { correctionForm } from "../data/correction.js";
import { ignoredList } from "../importing/preview.js";
import { apiLink, curl, curlDisclosure } from "../lib/takeaway.js";

const ROWS_IN_A_PAGE = 20;

function stressColumns({ summary }) {
  return summary.stresses.map(({ name, unit }) =>
    numberColumn(withUnit(name, unit), (row) => row.stress?.[name], asGiven),
  );
}

function pathColumns(dataset) {
  const ramp = ({ name }) =>
    numberColumn(withUnit(`Ramp of ${name}`, perUnit(dataset.time_unit)), (step) => step.ramp?.[name], asGiven);
  return [...stressColumns(dataset), ...dataset.summary.stresses.map(ramp)];
}

function stepTables(dataset) {
  const { steps, profiles, profile_units: units } = dataset.design ?? {};
  const columns = [
    numberColumn("Step", (_, index) => index + 1, count),
    { ...numberColumn(withUnit("Ends at", dataset.time_unit), "end", (end) => `${end ?? "no limit"}`), kept: true },
    ...pathColumns(dataset),
    textColumn("Cycle", ({ cycle }) => cycle && `repeats every ${asGiven(cycle.at(-1).end)}`),
    numberColumn("Units withdrawn", "remove", count),
    numberColumn("Survivors withdrawn", "remove_fraction", (share) => level(share ?? 0)),
  ];
  const cycles = (own) =>
    own.map(
      ({ cycle }, index) =>
        cycle && [
          h("h4", `The cycle of step ${index + 1}`),
          table(`The cycle of step ${index + 1}`, [{ ...columns[0], title: "Part" }, ...columns.slice(1)], cycle),
        ],
    );
  const profile = ([name, own]) => [
    h("h3", `Profile ${name}`, units?.[name] && `, ${count(units[name])} units`),
    table(name, columns, own),
    cycles(own),
  ];
  return [table("Steps", columns, steps ?? []), cycles(steps ?? []), Object.entries(profiles ?? {}).map(profile)];
}

function observationTable(dataset, rows) {
  const isTimed = dataset.kind === "failure_times";
  return table(
    "Observations",
    [
      numberColumn("Age at entry", "entered", asGiven),
      numberColumn("Last seen working", "after", asGiven),
      numberColumn(withUnit("Time", dataset.time_unit), "time", asGiven),
      numberColumn("Reading", "value", asGiven),
      textColumn("Unit", "unit"),
      textColumn("Status", ({ status }) => (isTimed ? (status ?? "failed") : null)),
      numberColumn("Count", (row) => (isTimed ? (row.count ?? 1) : null), count),
      numberColumn("Tested", "tested", count),
      numberColumn("Failed", "failed", count),
      numberColumn("Removed", "removed", count),
      ...Object.keys(rows[0]?.failed_by_cause ?? {}).map((cause) =>
        numberColumn(`Failed: ${cause}`, (row) => row.failed_by_cause[cause], count),
      ),
      textColumn("Cause", (row) => row.cause ?? row.possible_causes?.join(" or ")),
      ...dataset.summary.factors.map(({ name }) => textColumn(name, (row) => row.factors[name])),
      textColumn("Profile", "profile"),
      ...stressColumns(dataset),
    ],
    rows,
  );
}

/** `shown` is the {fit, question, answer} on the page, which a corrected version can repeat. */
export function dataTab(dataset, shown = undefined) {
  const { id, name, summary, design } = dataset;
  const path = `/datasets/${id}`;
  const rows = paged(
    `${path}/observations`,
    {},
    ROWS_IN_A_PAGE,
    (items) => observationTable(dataset, items),
    "There are no rows.",
  );
  const protocol = [
    facts(
      ["Units", summary.units, count],
      ...outcomeFacts(summary),
      [design?.stop ? "Stopping failure" : "Stopped at failure", design?.stop_after_failures, count],
      ["Withdrawn at each failure", design?.remove_at_failures, (counts) => counts.join(", ")],
      ["Stopped", design?.stop, (which) => `at that failure or the last end, whichever came ${which}`],
      ["Shares rounded", design?.remove_rounding, (way) => (way === "nearest" ? "to the nearest" : way)],
    ),
    summary.unlisted_survivors > 0 &&
      quiet(`${count(summary.unlisted_survivors)} of the survivors follow from the protocol.`),
    stepTables(dataset),
    ignoredList(dataset.ignored),
    quiet(dataset.source && `Source: ${dataset.source}`, dataset.seed != null && ` Seed ${dataset.seed}.`),
  ];
  return h(
    "div.stack",
    h(
      "div.card",
      lazyDisclosure("Correct, append or exclude", () => correctionForm(dataset, shown)),
    ),
    h(
      "div.columns",
      h(
        "div.stack.loose",
        h("div.card", section("The test", protocol)),
        h("div.card", section("Name and notes", aboutForm(dataset))),
        h("div.card", section("Versions", versionList(dataset))),
      ),
      h("div.card", section("Observations", rows)),
    ),
    h(
      "div.takeaway",
      { role: "group", "aria-label": "This data set" },
      h("strong", "This data set"),
      link(path, "Permanent link"),
      apiLink(`${path}/export`, "CSV", { format: "csv" }),
      apiLink(`${path}/export`, "Excel", { format: "xlsx" }),
      dataset.filename && apiLink(`${path}/original`, "The uploaded file"),
      apiLink(path, "JSON"),
      deleteButton(path, `“${name}” and everything computed from it`, () => location.assign("/")),
      curlDisclosure(`${curl(`${path}/export`, "-o data.csv")}\n${curl("/datasets/import", "-F file=@data.csv")}`),
    ),
  );
}
