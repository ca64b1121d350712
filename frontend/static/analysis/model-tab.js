// Choosing another model or estimator.

import { finished, reuse, stored } from "../lib/computations.js";
import { h, link, section } from "../lib/dom.js";
import { pending } from "../lib/loading.js";
import { merged, named, row, when } from "../forms/compose.js";
import { degradationFields } from "../forms/degradation.js";
import { estimatorFields, seedField } from "../forms/estimator.js";
import { form } from "../forms/form.js";
import { modelFields } from "../forms/model.js";
import { freeParametersOf } from "../forms/parameters.js";
import { testedLevels } from "./context.js";
import { addressOf } from "./question.js";

/** Fits, then opens the fit with the same question. A refusal is thrown where the user still has the form. */
export async function openFit(request, question, slot) {
  location.assign(addressOf(await finished(reuse("fits", request), slot), question));
}

function fitEntry(fit, current, question) {
  return h(
    "li",
    fit.id === current?.id ? `${fit.description} (shown)` : link(addressOf(fit, question), fit.description),
  );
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
  const fitted = pending(async () => {
    const fits = (await stored("fits", { dataset_id: dataset.id })).filter(({ status }) => status === "done");
    return (
      fits.length > 1 &&
      h(
        "div.card",
        section(
          "Fitted so far",
          h(
            "ul",
            fits.map((each) => fitEntry(each, fit, question)),
          ),
        ),
      )
    );
  });
  return h("div.stack", h("div.card", form(fields, { "Fit this model": run }).node), fitted);
}
