// The stress laws and parameters of a plan's model.

import { entry } from "../lib/catalogue.js";
import { hasShape, termsOf } from "../forms/model.js";

/** @typedef {Record<string, any>} Json A request, a result, or a part of one. */
/** @typedef {{node: HTMLElement, read: () => any}} Control */

/** @type {(term: Json) => Json[]} */
const partsOf = (term) => term.product ?? [term];

/** @type {(term: Json) => string} */
export const placeOf = (term) =>
  partsOf(term)
    .map(({ stress }) => stress)
    .join("*");

/** @type {(part: any) => Json[]} The laws of single stresses, without the products. */
export const plainLaws = (part) => termsOf(part).filter((term) => term.stress);

/** @type {(model: Json) => string[]} */
export function stressesIn(model) {
  const models = [model, ...Object.values(model.by_cause ?? {})];
  const terms = models.flatMap(({ scale, shape }) => [...termsOf(scale), ...termsOf(shape)]).flatMap(partsOf);
  return [...new Set(terms.map(({ stress }) => stress).filter(Boolean))];
}

/** @type {(laws: Json[]) => Json[]} The product of each pair. */
export const interactionsOf = (laws) =>
  laws.flatMap((first, index) => laws.slice(index + 1).map((second) => ({ product: [first, second] })));

/** @type {(term: Json) => boolean} */
export const isThermal = (term) => Boolean(term.law && entry("stress_laws", term.law).needs_unit);

/** @type {(terms: Json[], prefix: string, part: string) => {name: string, label: string}[]} */
function lawParameters(terms, prefix, part) {
  const coefficients = terms.map((term) => ({
    name: `${prefix}coef[${placeOf(term)}]`,
    label:
      !prefix && isThermal(term)
        ? `Activation energy of ${term.stress} (eV)`
        : `Coefficient of ${placeOf(term).replaceAll("*", " × ")} in ln ${part}`,
  }));
  return [{ name: `${prefix}intercept`, label: `Intercept of ln ${part}` }, ...coefficients];
}

/** @type {(model: Json) => {name: string, label: string}[]} Those of one cause, the level of life first. */
export function parameterList({ distribution, scale, shape }) {
  const ofScale = termsOf(scale).length ? lawParameters(scale, "", "scale") : [{ name: "scale", label: "Scale" }];
  if (!hasShape(distribution)) return ofScale;
  const ofShape = termsOf(shape).length ? lawParameters(shape, "shape_", "shape") : [{ name: "shape", label: "Shape" }];
  return [...ofScale, ...ofShape];
}
