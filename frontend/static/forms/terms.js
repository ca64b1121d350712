// What life depends on: a law for each stress, the factors, and products of these.

import { catalogue, choicesOf, entry } from "../lib/catalogue.js";
import { dependent, inline, mapped, merged, tucked, when } from "./compose.js";
import { asChoices, checkbox, select } from "./fields.js";
import { column, editableTable } from "./lists.js";

/** @typedef {{stress?: string, law?: string, unit?: string, factor?: string, reference?: string, product?: Term[]}} Term */

const TEMPERATURE_UNITS = [
  { value: "C", label: "°C" },
  { value: "K", label: "K" },
  { value: "F", label: "°F" },
];

/** @returns {Term[]} Every term of a model's scale or shape. */
export const termsOf = (part) => (Array.isArray(part) ? part : []);
/** Its stress laws alone. */
export const lawsOf = (part) => termsOf(part).filter((term) => term.stress);
/** Those in which no factor has a part. */
export const withoutFactors = (part) =>
  termsOf(part).filter((term) => (term.product ?? [term]).every(({ stress }) => stress));
/** @param {Term} term */
const subjectOf = (term) => term.stress ?? term.factor;
/** @param {Term} term */
export const isThermal = (term) => Boolean(entry("stress_laws", term.law)?.needs_unit);

/** @returns {Term[]} Those of the scale and the shape under every cause, with products taken apart. */
function simpleTermsOf(model) {
  const parts = [model, ...Object.values(model.by_cause ?? {})].flatMap(({ scale, shape }) => [scale, shape]);
  return parts.flatMap(termsOf).flatMap((term) => term.product ?? [term]);
}

/** The stresses that life depends on, as {name, unit?}. The unit is the one that a law states. */
export function stressesIn(model) {
  const terms = simpleTermsOf(model);
  const unitOf = (name) => terms.find(({ stress, unit }) => stress === name && unit)?.unit;
  const labelOf = (unit) => TEMPERATURE_UNITS.find(({ value }) => value === unit)?.label;
  return subjectsOf(model).stresses.map((name) => ({ name, unit: labelOf(unitOf(name)) }));
}

/** The stresses and the factors that life depends on, under any cause. */
export function subjectsOf(model) {
  const terms = simpleTermsOf(model);
  const names = (field) => [...new Set(terms.map((term) => term[field]).filter(Boolean))];
  return { stresses: names("stress"), factors: names("factor") };
}

function termFields(stress, term, { title, optional, suggested }) {
  const none = optional ? [{ value: undefined, label: "No effect", hint: "Left out of the model." }] : [];
  const law = select(`${title} for ${stress}`, [...none, ...choicesOf("stress_laws")], term?.law, { wide: true });
  const usual = suggested.find((each) => each.stress === stress);
  const unit = select(`${stress} is in`, TEMPERATURE_UNITS, term?.unit ?? usual?.unit);
  // A program may give any law a unit, which then works in kelvin.
  const takesUnit = () => isThermal({ law: law.read() }) || (term?.unit && term.law === law.read());
  const fields = inline({ law, unit: when(takesUnit, unit) });
  return mapped(fields, (chosen) => chosen.law && { stress, ...chosen });
}

/** A law for each of `stresses()`. Reads as a list of terms. A stress that is new gets the first law. */
export function lawFields(stresses, terms, { title = "Stress law", optional = true, suggested = [] } = {}) {
  let seen = stresses();
  return dependent(
    stresses,
    (names, now) => {
      const renamed = now.find((term) => !names.includes(term.stress)) ?? { law: catalogue.stress_laws[0].name };
      const termOf = (name) => now.find((term) => term.stress === name) ?? (seen.includes(name) ? undefined : renamed);
      const parts = names.map((name) => termFields(name, termOf(name), { title, optional, suggested }));
      seen = names;
      return { ...merged(parts, "div.fields"), read: () => parts.map((part) => part.read()).filter(Boolean) };
    },
    lawsOf(terms),
  );
}

function factorField(factor, levels, term, subject) {
  const isIn = checkbox(`${subject} differs by ${factor}`, term);
  const choices = levels.map((level, index) => ({ value: index ? level : undefined, label: level }));
  const reference = select(`Compare each ${factor} with`, choices, term?.reference);
  const fields = inline({ isIn, reference: when(isIn.read, reference) });
  return mapped(fields, ({ isIn: chosen, ...rest }) => chosen && { factor, ...rest });
}

/** `factors()` gives {name: levels}. Reads as a list of terms. */
export function factorFields(factors, terms, subject = "Life") {
  const build = (levels, now) => {
    const termOf = (name) => now.find((term) => term.factor === name);
    const parts = Object.keys(levels).map((name) => factorField(name, levels[name], termOf(name), subject));
    return { ...merged(parts, "div.fields"), read: () => parts.map((part) => part.read()).filter(Boolean) };
  };
  return dependent(factors, build, termsOf(terms));
}

/** Products of the terms that `simple()` gives. Reads as a list of terms. */
export function productFields(simple, terms) {
  const given = termsOf(terms).filter((term) => term.product);
  const places = ["Term", "times", "and times", "and last times"];
  const longest = Math.max(2, ...given.map(({ product }) => product.length));
  const build = (names, now) => {
    const choices = asChoices(names);
    const columns = places.slice(0, longest).map((title, index) => {
      const offered = index < 2 ? choices : [{ value: undefined, label: "Nothing" }, ...choices];
      return column(`${index}`, title, (label, row) => select(label, offered, row[index]));
    });
    const kept = now.filter((row) => Object.values(row).every((name) => names.includes(name)));
    const hint = "A product lets one effect depend on the other. A stress times itself bends its law.";
    const editor = editableTable(columns, kept, { noun: "product", fewest: 0, hint });
    return names.length > 0 && tucked("Interactions and squares", editor, kept.length > 0);
  };
  const rows = dependent(
    () => simple().map(subjectOf),
    build,
    given.map(({ product }) => ({ ...product.map(subjectOf) })),
  );
  const termOf = (name) => simple().find((term) => subjectOf(term) === name);
  const productOf = (row) => ({ product: Object.values(row).map(termOf) });
  return mapped(rows, (chosen = []) => chosen.map(productOf).filter(({ product }) => product.every(Boolean)));
}
