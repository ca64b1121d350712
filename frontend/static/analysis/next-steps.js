// Where an analysis leads: checking its intervals by simulation, and planning the next test.

import { pathOf, withQuery } from "../lib/api.js";
import { entry } from "../lib/catalogue.js";
import { finished, reuse, start } from "../lib/computations.js";
import { queryOf, requestOf } from "./question.js";

const MOST_PARAMETERS_CHECKED = 3;
const REPLAYED = { simulations: 400, replicates: 400 };

/** Simulates this very design at the fitted values, for the answer and, where that is quick, the parameters. */
export async function checkIntervals({ fit, options }, question, answer) {
  const isQuick = fit.parameters.length <= MOST_PARAMETERS_CHECKED && !options.causes.length;
  const parameters = isQuick
    ? fit.parameters.filter(({ fixed }) => !fixed).map(({ name }) => ({ type: "parameter", name }))
    : [];
  const request = { fit_id: fit.id, ...requestOf(question), quantities: [question.quantity, ...parameters] };
  const method = answer?.answers[0].method;
  // The headline's own method must be among those checked. Where each test is itself replayed, fewer are run.
  const replayed = entry("methods", method)?.resamples && { ...requestOf(question), ...REPLAYED };
  const quick = ["likelihood_ratio", "wald_transformed"].filter((name) =>
    options.methods[question.quantity.type].includes(name),
  );
  const chosen = (replayed || question.method !== "recommended") && {
    methods: [...new Set([method, ...quick])].filter(Boolean),
  };
  location.assign(pathOf(await start("studies", { ...request, ...replayed, ...chosen })));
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
