// Where an analysis leads: checking its intervals by simulation, and planning the next test.

import { pathOf, withQuery } from "../lib/api.js";
import { finished, reuse, start } from "../lib/computations.js";
import { queryOf, requestOf } from "./question.js";

const MOST_PARAMETERS_CHECKED = 6;

/** Simulates this very design at the fitted values, for the answer and the parameters on the page. */
export async function checkIntervals({ fit }, question) {
  const parameters = fit.parameters.map(({ name, cause }) => ({ type: "parameter", name, cause: cause ?? undefined }));
  const quantities = [question.quantity, ...(parameters.length > MOST_PARAMETERS_CHECKED ? [] : parameters)];
  location.assign(pathOf(await start("studies", { fit_id: fit.id, ...requestOf(question), quantities })));
}

/** A plan needs a stress law and one way of failing, so a fit that lacks them is first made again with them. */
export async function planNextTest({ fit, datasetOptions: { terms }, options }, question, slot) {
  const hasLaw = Array.isArray(fit.model.scale);
  if (!hasLaw && !terms.length) return location.assign("/plan?without=stress");
  const model = { ...fit.model, scale: hasLaw ? fit.model.scale : terms, causes: "pooled" };
  const basis = hasLaw && !options.causes.length ? fit : await finished(reuse("fits", { dataset_id: fit.dataset_id, model }), slot);
  location.assign(withQuery("/plan", { fit: basis.id, ...queryOf(question) }));
}
