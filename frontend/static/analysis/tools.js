// The tabs that ask more of a fit: other models, other interval methods, and the exact law of an estimate.

import { finished, reuse, stored } from "../lib/computations.js";
import { h, quiet } from "../lib/dom.js";
import { load } from "../lib/loading.js";
import { takeaway } from "../lib/takeaway.js";
import { mapped, merged, named, row, tucked, when } from "../forms/compose.js";
import { checkboxes, numbers, select } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { repeated } from "../forms/lists.js";
import { EXTENSIONS } from "../forms/model.js";
import { methodField, methodFields, parameterField, quantityFields } from "../forms/quantity.js";
import { comparisonView } from "../results/comparison.js";
import { exactLawView } from "../results/exact-law.js";
import { intervalsView } from "../results/intervals.js";
import { requestOf } from "./question.js";

const METHODS_TICKED = ["exact", "credible", "calibrated", "likelihood_ratio", "bootstrap_bca", "wald"];
const CANDIDATES = [
  { value: "all", label: "Every distribution and law" },
  { value: "law", label: "Every distribution, with this law" },
  { value: "distribution", label: "Every law, with this distribution" },
  { value: "stored", label: "The models that I have fitted" },
];

const PATH_CANDIDATES = [
  { value: "law", label: "Every response and power, with this law" },
  { value: "distribution", label: "Every law, with this response and power" },
  { value: "all", label: "Every response, power and law" },
  CANDIDATES.at(-1),
];

const shown = (view) => async (started, slot) => {
  const result = await finished(started, slot);
  return [view(result), takeaway(result)];
};

export function comparisonTab({ fit, dataset }, { quantity, level, sides }) {
  const models = select("Models to compare", fit.model.degradation ? PATH_CANDIDATES : CANDIDATES);
  // Calibrating the limits of every model would keep the table waiting, so it is done on request.
  const usual = dataset.summary.failures || fit.model.degradation ? "likelihood_ratio" : "recommended";
  const method = methodField(["calibrated", "likelihood_ratio", "wald_transformed"], usual, "Limits by");
  const wider = tucked("Try wider models too", named("extensions", checkboxes("Also with", EXTENSIONS, [])));
  const fields = merged([
    row({ candidates: models, method }),
    when(() => models.read() !== "stored" && !fit.model.degradation, wider),
  ]);
  async function run({ candidates, method, extensions }, slot) {
    const fitted = async () =>
      (await stored("fits", { dataset_id: fit.dataset_id })).map(({ model }) => model).filter(Boolean);
    const hold = candidates === "all" ? undefined : candidates;
    const varied = { model: fit.model, hold, extensions: extensions?.length ? extensions : undefined };
    const which = candidates === "stored" ? { models: await fitted() } : varied;
    return shown(comparisonView)(
      reuse("comparisons", { dataset_id: fit.dataset_id, ...which, quantity, level, sides, method }),
      slot,
    );
  }
  const { node, slot } = form(fields, { Compare: run }, "card.stack");
  load(slot, () => run(fields.read(), slot));
  return node;
}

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
  const run = (request, slot) => shown(intervalsView)(reuse("intervals", request, fit.id), slot);
  const { node, slot } = form(fields, { "Compare the methods": run }, "card.stack");
  load(slot, async () => {
    const latest = (await stored("intervals", { fit_id: fit.id })).find(({ request }) => request.methods?.length > 1);
    return latest && shown(intervalsView)(latest, slot);
  });
  return node;
}

export function exactLawTab({ fit, context }) {
  const parameter = parameterField(
    context.parameters,
    fit.parameters.find(({ estimate }) => estimate != null),
  );
  const fields = merged(
    [
      mapped(parameter, ({ name, cause }) => ({ parameter: name, cause })),
      row(
        {
          true_values: numbers("True values", null, { hint: "For the chance of an estimate above the one observed." }),
          density_at: numbers("Density at", null, { hint: "Blank spans the whole law." }),
        },
        "div.inline",
      ),
    ],
    "div.fields",
  );
  const run = (request, slot) => shown(exactLawView)(reuse("sampling-distributions", request, fit.id), slot);
  const { node, slot } = form(fields, { "Show the exact law": run }, "card.stack");
  load(slot, async () => {
    const [latest] = await stored("sampling-distributions", { fit_id: fit.id });
    return latest && shown(exactLawView)(latest, slot);
  });
  return h(
    "div.stack",
    quiet("The bias and spread that an estimate really has in a test of this size, with no large-sample theory."),
    node,
  );
}
