// What the forms need to know about a fit and its data.

import { get, pathOf } from "../lib/api.js";

export const parameterLabel = ({ label, cause }) => (cause ? `${label}, ${cause}` : label);

export async function analysisOf(fit) {
  const [dataset, datasetOptions, options] = await Promise.all([
    get(`/datasets/${fit.dataset_id}`),
    get(`/datasets/${fit.dataset_id}/options`),
    get(`${pathOf(fit)}/options`),
  ]);
  const context = {
    types: Object.keys(options.methods),
    parameters: fit.parameters.map((each) => ({ name: each.name, cause: each.cause, label: parameterLabel(each) })),
    causes: options.causes,
    steps: options.needs_step ? options.steps : 0,
    stresses: options.stresses,
    factors: options.factors,
    hasLaw: Array.isArray(fit.model.scale) && !fit.model.degradation,
    isExponential: fit.model.distribution === "exponential" && !fit.model.by_cause,
    stressUnits: dataset.stress_units,
    timeUnit: dataset.time_unit,
  };
  return { fit, dataset, datasetOptions, options, context };
}

/** The distinct conditions that a data set's units met, in the order of the steps or the rows. */
export function testedLevels({ design, observations }) {
  const steps = design?.steps ?? Object.values(design?.profiles ?? {}).flat();
  const levels = [...steps, ...(observations ?? [])].map(({ stress }) => stress).filter(Boolean);
  return [...new Map(levels.map((level) => [JSON.stringify(level), level])).values()];
}
