// What is noted about a data set, and the versions that it has had.

import { merged, named, row } from "../forms/compose.js";
import { paragraphs, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { stressFields } from "../forms/stresses.js";
import { patch } from "../lib/api.js";
import { h, link } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { listEntry, pagedEntries } from "../lib/paging.js";

export function aboutForm(dataset) {
  const names = dataset.summary.stresses.map(({ name }) => name);
  const options = { units: dataset.stress_units, title: (name) => `Use ${name}`, required: false };
  const isStress = (entry) => names.includes(entry[0]);
  const remembered = Object.entries(dataset.use_conditions ?? {});
  const fields = merged([
    merged(
      [
        named("name", text("Name", dataset.name, { required: true, wide: true })),
        named("use_conditions", stressFields(names, Object.fromEntries(remembered.filter(isStress)), options)),
      ],
      "div.fields",
    ),
    row({ notes: paragraphs("Notes", dataset.notes, { hint: "Reports print them, and the search finds them." }) }),
  ]);
  async function Save({ name, notes = null, use_conditions: stresses }) {
    const conditions = { ...Object.fromEntries(remembered.filter((each) => !isStress(each))), ...stresses };
    const changes = { name, notes, use_conditions: Object.keys(conditions).length ? conditions : null };
    Object.assign(dataset, await patch(`/datasets/${dataset.id}`, changes));
    document.querySelector("h1").textContent = name;
    return h("p.quiet", { role: "status" }, "Saved.");
  }
  return form(fields, { Save }).node;
}

export function versionList({ id: current, exclusions }) {
  function entry({ id, version, change, reason, created_at: created }) {
    const title = id === current ? `Version ${version} (shown)` : link(`/datasets/${id}`, `Version ${version}`);
    return listEntry(title, [moment(created), change, reason], h("span"));
  }
  const excluded = exclusions.map(({ version, units, observation, reason }) =>
    h("li", `${units} at time ${observation.time}, from version ${version} on: ${reason}`),
  );
  return [
    pagedEntries(`/datasets/${current}/versions`, {}, 5, entry, ""),
    excluded.length > 0 && [h("h3", "Excluded units"), h("ul", excluded)],
  ];
}
