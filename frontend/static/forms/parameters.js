// The parameters that a model will have, and fields for their values.

import { hasShape } from "../lib/catalogue.js";
import { isRecord } from "../lib/dom.js";
import { dependent, merged, named, row, titled } from "./compose.js";
import { number } from "./fields.js";
import { isThermal, termsOf } from "./terms.js";

/** @typedef {{name: string, label: string, cause?: string, usual?: boolean}} Parameter A `usual` one is often known. */
/** @typedef {{steps?: number, levels?: object[], factors?: Record<string, string[]>, repeated?: boolean}} Test */

const SYMBOLS = { weibull: { scale: " η", shape: " β" }, lognormal: { scale: " t₅₀", shape: " σ" } };

/** What stands in the brackets of each coefficient that a term has. */
function placesOf(term, factors) {
  if (term.product) {
    const times = (left, right) => left.flatMap((first) => right.map((second) => `${first}*${second}`));
    return term.product.map((each) => placesOf(each, factors)).reduce(times);
  }
  if (term.stress) return [term.stress];
  const levels = factors[term.factor] ?? [];
  return levels.filter((level) => level !== (term.reference ?? levels[0])).map((level) => `${term.factor}=${level}`);
}

function lawParameters(terms, part, { factors = {} }) {
  const prefix = part === "scale" ? "" : "shape_";
  const coefficients = (term) =>
    placesOf(term, factors).map((place) => ({
      name: `${prefix}coef[${place}]`,
      label:
        !prefix && isThermal(term)
          ? `Activation energy Ea of ${place} (eV)`
          : `Coefficient of ${place.replaceAll("*", " × ")} in ln ${part}`,
      usual: !prefix && Boolean(term.stress),
    }));
  return [{ name: `${prefix}intercept`, label: `Intercept of ln ${part}` }, ...terms.flatMap(coefficients)];
}

function scaleParameters({ distribution, scale }, test) {
  const { steps = 1, levels = [] } = test;
  const noun =
    distribution === "degradation" || hasShape(distribution)
      ? `Scale${SYMBOLS[distribution]?.scale ?? ""}`
      : "Mean life";
  if (Array.isArray(scale)) return lawParameters(scale, "scale", test);
  if (scale === "per_step") {
    return Array.from({ length: steps }, (_, index) => ({
      name: `scale[${index + 1}]`,
      label: `${noun} in step ${index + 1}`,
    }));
  }
  if (scale?.levels_of) return [];
  if (scale !== "per_level") return [{ name: "scale", label: noun }];
  const places = levels.map((level) =>
    Object.entries(level)
      .map((pair) => pair.join("="))
      .join(","),
  );
  return [...new Set(places)].map((place) => ({ name: `scale[${place}]`, label: `${noun} at ${place}` }));
}

function shapeParameters({ distribution, shape }, test) {
  if (!hasShape(distribution)) return [];
  if (termsOf(shape).length) return lawParameters(shape, "shape", test);
  return [{ name: "shape", label: `Shape${SYMBOLS[distribution]?.shape ?? ""}`, usual: true }];
}

/** @param {Test} test */
function pathParameters(model, test) {
  const variation = [
    { name: "start_deviation", label: "Start deviation" },
    { name: "rate_deviation", label: "Rate deviation" },
    { name: "correlation", label: "Correlation" },
  ];
  return [
    { name: "start", label: "Start, on the response's scale" },
    ...scaleParameters(model, test),
    { name: "power", label: "Power of time (1 is a line)", usual: true },
    { name: "noise", label: "Noise" },
    ...(test.repeated ? variation : []),
  ];
}

const ofSecondPopulation = ({ name, label }) => ({
  name: name.replace(/\[|$/, "_2$&"),
  label: `${label}, population 2`,
});

/**
 * Those of one cause.
 * @param {Test} test
 * @returns {Parameter[]}
 */
export function parametersOf(model, test = {}) {
  if (model.distribution === "degradation") return pathParameters(model, test);
  const first = [...scaleParameters(model, test), ...shapeParameters(model, test)];
  const share = { name: "weight", label: "Share of population 1 (0 to 1)" };
  return [
    ...first,
    ...(model.populations === 2 ? [...first.map(ofSecondPopulation), share] : []),
    ...(model.susceptible_fraction ? [{ name: "susceptible_fraction", label: "Susceptible fraction (0 to 1)" }] : []),
    ...(model.threshold ? [{ name: "threshold", label: "Threshold" }] : []),
  ];
}

/** Those of every cause, each under its own model. Known ones are left out. */
export function freeParametersOf(model, test, causes) {
  const free = (own, fixed) => parametersOf(own, test).filter(({ name }) => !(name in fixed));
  if (!causes.length) return free(model, model.fixed ?? {});
  return causes.flatMap((cause) => {
    const own = model.by_cause?.[cause];
    return forEachCause(free({ ...model, ...own }, { ...model.fixed, ...own?.fixed }), [cause]);
  });
}

/** Every parameter of every cause, labelled as in the results. */
function forEachCause(parameters, causes) {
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

export const causesOf = (fit) => [...new Set(fit.parameters.map(({ cause }) => cause).filter(Boolean))];
/** The causes of values in the form {cause: {name: value}}. */
export const causesIn = (values) => Object.keys(values).filter((name) => isRecord(values[name]));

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
      // While a cause is being renamed, its values are found by their place.
      const valuesOf = (cause, index) => (isRecord(now[cause]) ? now[cause] : (sets[index] ?? sets[0]));
      const ofCause = (cause, index) =>
        named(cause, titled(`Cause: ${cause}`, valueFields(list, valuesOf(cause, index)), "item"));
      return merged(names.map(ofCause));
    },
    values,
  );
}
