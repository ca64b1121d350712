// Where an analysis leads: checking its intervals by simulation, and planning the next test.

import { parametersOf } from "../forms/parameters.js";
import { subjectsOf, withoutFactors } from "../forms/terms.js";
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

/** The model that a plan can take: one distribution for all units and causes, with the stress laws `scale`. */
function plainModel({ distribution, shape, fixed = {} }, scale) {
  const ofShape = withoutFactors(shape);
  const model = { distribution, scale, shape: ofShape.length ? ofShape : "constant", causes: "pooled" };
  const known = parametersOf(model).filter(({ name }) => name in fixed && !name.endsWith("intercept"));
  return known.length ? { ...model, fixed: Object.fromEntries(known.map(({ name }) => [name, fixed[name]])) } : model;
}

/** A fit that a plan cannot take is first made again, with a plain model. */
export async function planNextTest({ fit, datasetOptions: { terms }, options }, question, slot) {
  const { model } = fit;
  const laws = withoutFactors(model.scale);
  const scale = laws.length ? laws : withoutFactors(terms);
  if (!scale.length) return location.assign("/plan?without=stress");
  const isWider = model.by_cause || model.threshold || model.susceptible_fraction || model.populations === 2;
  const isPlain = laws.length && !isWider && !options.causes.length && !subjectsOf(model).factors.length;
  const request = { dataset_id: fit.dataset_id, model: plainModel(model, scale), estimator: "mle" };
  const basis = isPlain ? fit : await finished(reuse("fits", request), slot);
  location.assign(withQuery("/plan", { fit: basis.id, refitted: isPlain ? undefined : true, ...queryOf(question) }));
}
