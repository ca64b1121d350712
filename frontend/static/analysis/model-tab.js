// Choosing another model or estimator.

import { merged, named, row, when } from "../forms/compose.js";
import { degradationFields } from "../forms/degradation.js";
import { estimatorFields, seedField } from "../forms/estimator.js";
import { form } from "../forms/form.js";
import { modelFields } from "../forms/model.js";
import { freeParametersOf } from "../forms/parameters.js";
import { stored } from "../lib/computations.js";
import { bullets, h, link, section } from "../lib/dom.js";
import { pending } from "../lib/loading.js";
import { testedLevels } from "./context.js";
import { addressOf, openFit } from "./question.js";

async function fittedSoFar(dataset, current, question) {
  const fits = (await stored("fits", { dataset_id: dataset.id })).filter(({ status }) => status === "done");
  const entry = (fit) =>
    fit.id === current?.id ? `${fit.description} (shown)` : link(addressOf(fit, question), fit.description);
  return fits.length > 1 && h("div.card", section("Fitted so far", bullets(fits.map(entry))));
}

/** `fit` is missing where not even the default model has an estimate. */
export function modelTab({ dataset, datasetOptions: offered, fit = undefined }, question) {
  const { steps, readings } = dataset.summary;
  const test = { steps, levels: testedLevels(dataset), factors: offered.factors, repeated: readings?.repeated };
  const model = (readings ? degradationFields : modelFields)(fit?.model ?? offered.model, {
    scales: offered.scales,
    stresses: () => [...offered.terms, ...offered.single_stresses].map(({ stress }) => stress),
    terms: offered.terms,
    singles: offered.single_stresses,
    factors: () => offered.factors,
    causes: offered.causes,
    wider: true,
    test,
    readings,
  });
  const causes = () => (model.read().causes === "separate" ? offered.causes : []);
  const estimator = estimatorFields(fit?.request ?? {}, {
    estimators: () => offered.estimators[model.read().distribution],
    parameters: () => freeParametersOf(model.read(), test, causes()),
    isOneShot: () => dataset.kind === "one_shot",
  });
  const fields = merged([
    named("model", model),
    estimator,
    when(estimator.isBayes, row({ seed: seedField(fit?.seed) })),
  ]);
  const run = (request, slot) => openFit({ dataset_id: dataset.id, ...request }, question, slot);
  const fitted = pending(() => fittedSoFar(dataset, fit, question));
  return h("div.stack", h("div.card", form(fields, { "Fit this model": run }).node), fitted);
}
