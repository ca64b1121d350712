// The parameters that a model will have, and fields for their values.

import { entry } from "../lib/catalogue.js";
import { isRecord } from "../lib/dom.js";
import { dependent, merged, named, row, titled } from "./compose.js";
import { number } from "./fields.js";
import { hasShape, termsOf } from "./model.js";

function lawParameters(terms, prefix, part) {
  const isEnergy = (term) => !prefix && entry("stress_laws", term.law).needs_unit;
  const coefficient = (term) => ({
    name: `${prefix}coef[${term.stress}]`,
    label: isEnergy(term) ? `Activation energy of ${term.stress} (eV)` : `Coefficient of ${term.stress} in ln ${part}`,
  });
  return [{ name: `${prefix}intercept`, label: `Intercept of ln ${part}` }, ...terms.map(coefficient)];
}

function scaleParameters({ distribution, scale }, { steps = 1, levels = [] }) {
  const noun = hasShape(distribution) ? "Scale" : "Mean life";
  if (Array.isArray(scale)) return lawParameters(scale, "", "scale");
  if (scale === "per_step") {
    return Array.from({ length: steps }, (_, index) => ({
      name: `scale[${index + 1}]`,
      label: `${noun} in step ${index + 1}`,
    }));
  }
  if (scale !== "per_level") return [{ name: "scale", label: noun }];
  const places = levels.map((level) =>
    Object.entries(level)
      .map((pair) => pair.join("="))
      .join(","),
  );
  return [...new Set(places)].map((place) => ({ name: `scale[${place}]`, label: `${noun} at ${place}` }));
}

/** [{name, label}] for one cause. `test` holds the number of `steps` and the stress `levels`. */
export function parametersOf(model, test = {}) {
  const scale = scaleParameters(model, test);
  if (!hasShape(model.distribution)) return scale;
  const terms = termsOf(model.shape);
  return [...scale, ...(terms.length ? lawParameters(terms, "shape_", "shape") : [{ name: "shape", label: "Shape" }])];
}

/** Every parameter of every cause, labelled as in the results. */
export function forEachCause(parameters, causes) {
  if (!causes.length) return parameters;
  return causes.flatMap((cause) => parameters.map(({ name, label }) => ({ name, cause, label: `${label}, ${cause}` })));
}

/** A fit's estimates as {name: value}, or {cause: {name: value}}. */
export function estimatesOf(fit) {
  const valuesOf = (cause) =>
    Object.fromEntries(
      fit.parameters
        .filter((each) => each.cause === cause)
        .map(({ name, estimate }) => [name, estimate && Number(estimate.toPrecision(8))]),
    );
  const causes = causesOf(fit);
  return causes.length ? Object.fromEntries(causes.map((cause) => [cause, valuesOf(cause)])) : valuesOf(null);
}

const causesOf = (fit) => [...new Set(fit.parameters.map(({ cause }) => cause).filter(Boolean))];

function valueFields(parameters, values) {
  const field = ({ name, label }) => [name, number(label, values[name], { signed: true, required: true, wide: true })];
  return row(Object.fromEntries(parameters.map(field)), "div.fields.values");
}

/** Fields for each of `parameters()` and `causes()`. Reads in the form of `values`. */
export function parameterFields(parameters, values, causes = () => []) {
  return dependent(
    () => [parameters(), causes()],
    ([list, names], now) => {
      const sets = Object.values(now).some(isRecord) ? Object.values(now) : [now];
      if (!names.length) return valueFields(list, sets[0]);
      const ofCause = (cause, index) =>
        named(cause, titled(`Cause: ${cause}`, valueFields(list, sets[index] ?? sets[0]), "item"));
      return merged(names.map(ofCause));
    },
    values,
  );
}
