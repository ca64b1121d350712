// "Was it demonstrated?": from the filled data sheet, or from three numbers.

import { row } from "../forms/compose.js";
import { fileButton } from "../forms/file.js";
import { form } from "../forms/form.js";
import { pathOf, post } from "../lib/api.js";
import { finished } from "../lib/computations.js";
import { disclosure, fill, h, section } from "../lib/dom.js";
import { withUnit } from "../lib/format.js";
import { problemBox } from "../lib/problems.js";
import { sheetLinks } from "../results/plan-parts.js";
import { required, whole } from "./shared-fields.js";

/** @type {(plan: Json, dataset: Json, slot: HTMLElement) => Promise<void>} */
async function showVerdict(plan, dataset, slot) {
  const started = post(`${pathOf(plan)}/verdict?wait=1`, { dataset_id: dataset.id });
  location.assign(pathOf(await finished(started, slot)));
}

/** @type {(plan: Json) => HTMLElement} */
function countsForm(plan) {
  const [{ end, stress }] = plan.schedule;
  const counts = row({
    tested: whole("Units tested", plan.units, { required: true }),
    time: required(withUnit("Time run", plan.time_unit), end, {}),
    failed: whole("Units failed", undefined, { required: true }),
  });
  /** @type {(entered: Json, slot: HTMLElement) => Promise<void>} */
  async function judge(entered, slot) {
    const observations = [{ ...entered, ...(Object.keys(stress).length && { stress }) }];
    const data = { name: "Demonstration test", kind: "one_shot", time_unit: plan.time_unit, observations };
    await showVerdict(plan, await post("/datasets", data), slot);
  }
  return form(counts, { "Give the verdict": judge }).node;
}

/** @type {(plan: Json) => HTMLElement} */
export function verdictCard(plan) {
  const slot = h("div.stack");
  /** @param {File} file */
  async function onFile(file) {
    const upload = new FormData();
    upload.append("file", file);
    slot.ariaBusy = "true";
    try {
      await showVerdict(plan, await post("/datasets/import", upload), slot);
    } catch (problem) {
      fill(slot, problemBox(problem));
      slot.ariaBusy = null;
    }
  }
  return h(
    "div.card",
    section(
      plan.verdict ? "Check newer data" : "Was it demonstrated?",
      h("p", "Fill in the data sheet as the test runs, and check it here: ", sheetLinks(plan)),
      h("div.actions", fileButton("Check the filled sheet", onFile, "secondary")),
      slot,
      disclosure("Or type the counts", countsForm(plan)),
    ),
  );
}
