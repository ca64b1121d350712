// Where an analysis leads: checking its intervals by simulation, and planning the next test.

import { pathOf, withQuery } from "../lib/api.js";
import { finished, reuse, start } from "../lib/computations.js";
import { queryOf, requestOf } from "./question.js";

const MOST_PARAMETERS_CHECKED = 3;

/** Simulates this very design at the fitted values, for the answer and, where that is quick, the parameters. */
export async function checkIntervals({ fit, options }, question) {
  const isQuick = fit.parameters.length <= MOST_PARAMETERS_CHECKED && !options.causes.length;
  const parameters = isQuick ? fit.parameters.map(({ name }) => ({ type: "parameter", name })) : [];
  const request = { fit_id: fit.id, ...requestOf(question), quantities: [question.quantity, ...parameters] };
  location.assign(pathOf(await start("studies", request)));
}

/** A plan needs a stress law and one way of failing, so a fit that lacks them is first made again with them. */
export async function planNextTest({ fit, datasetOptions: { terms }, options }, question, slot) {
  const hasLaw = Array.isArray(fit.model.scale);
  if (!hasLaw && !terms.length) return location.assign("/plan?without=stress");
  const model = { ...fit.model, scale: hasLaw ? fit.model.scale : terms, causes: "pooled" };
  const refit = () => finished(reuse("fits", { dataset_id: fit.dataset_id, model, estimator: "mle" }), slot);
  const basis = hasLaw && !options.causes.length ? fit : await refit();
  location.assign(withQuery("/plan", { fit: basis.id, ...queryOf(question) }));
}
