// What the forms need to know about a fit and its data.

import { historiesOf } from "../forms/protocol.js";
import { partsOf } from "../forms/steps.js";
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

/** A test with no failure gives a bound, and no estimate to simulate from. */
export const givesOnlyBounds = ({ fit, dataset: { summary } }) =>
  !summary.failures && !summary.readings && fit.parameters.some(({ estimate }) => estimate == null);

const pathParts = ({ design }) => partsOf(historiesOf(design ?? {}).flat());
export const hasRamps = (dataset) => pathParts(dataset).some(({ ramp }) => ramp);

/** The distinct conditions at which units were held, in the order of the steps or the rows. A ramp holds none. */
export function testedLevels(dataset) {
  const held = [...pathParts(dataset).filter(({ ramp }) => !ramp), ...(dataset.observations ?? [])];
  const levels = held.map(({ stress }) => stress).filter(Boolean);
  return [...new Map(levels.map((level) => [JSON.stringify(level), level])).values()];
}
