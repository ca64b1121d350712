// The same question, answered by several interval methods.

import { merged, named, tucked } from "../forms/compose.js";
import { form } from "../forms/form.js";
import { repeated } from "../forms/lists.js";
import { methodFields, quantityFields } from "../forms/quantity.js";
import { reuse, stored } from "../lib/computations.js";
import { load } from "../lib/loading.js";
import { shownResult } from "../lib/takeaway.js";
import { intervalsView } from "../results/intervals.js";
import { requestOf } from "./question.js";

const METHODS_TICKED = ["exact", "credible", "calibrated", "likelihood_ratio", "bootstrap_bca", "wald"];

export function methodsTab({ fit, options, context }, question) {
  const names = options.methods[question.quantity.type];
  const ticked = names.filter((name) => METHODS_TICKED.includes(name));
  const { methods, settings } = methodFields({ ...requestOf(question), methods: ticked }, names, 2000);
  const quantities = repeated([question.quantity], (quantity) => quantityFields(quantity, context), {
    noun: "quantity",
    blank: (last) => last,
  });
  const fields = merged([
    methods,
    tucked("Quantities, levels and replicates", merged([named("quantities", quantities), settings])),
  ]);
  const run = (request, slot) => shownResult(intervalsView, reuse("intervals", request, fit.id), slot);
  const { node, slot } = form(fields, { "Compare the methods": run }, "card.stack");
  load(slot, async () => {
    const latest = (await stored("intervals", { fit_id: fit.id })).find(({ request }) => request.methods?.length > 1);
    return latest && shownResult(intervalsView, latest, slot);
  });
  return node;
}
