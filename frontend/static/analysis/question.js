// The question that an analysis answers. It lives in the address, so it can be shared.

import { comparesGroups } from "../forms/quantity.js";
import { sideOf } from "../forms/requirement.js";
import { pathOf, withQuery } from "../lib/api.js";
import { finished, reuse } from "../lib/computations.js";

/**
 * @typedef {object} Question
 * @property {Record<string, any>} quantity As the API has it.
 * @property {number} [level]
 * @property {string} [sides]
 * @property {string} [method] Default: the recommended one.
 * @property {number} [replicates] Default: as many as the method takes.
 * @property {{at_least?: number, at_most?: number}} [requirement]
 */

const NUMBERS = ["time", "probability", "age", "step", "versus_step"];
const CONDITIONS = ["at", "versus"];
const DOCUMENTS = ["factors", "versus_factors", "under"];

const pairs = (stress) => stress && Object.entries(stress).map(([name, value]) => `${name}:${value}`);

/** @param {Question} question */
export function queryOf({ quantity: { type, at, versus, ...rest }, level, sides, method, replicates, requirement }) {
  const documents = Object.fromEntries(DOCUMENTS.map((name) => [name, rest[name] && JSON.stringify(rest[name])]));
  const chosen = method === "recommended" ? undefined : method;
  const conditions = { at: pairs(at), versus: pairs(versus) };
  return {
    quantity: type,
    ...rest,
    ...documents,
    ...conditions,
    level,
    sides,
    method: chosen,
    replicates,
    ...requirement,
  };
}

export const addressOf = (fit, question) => withQuery(pathOf(fit), question ? queryOf(question) : {});

/** Fits, then opens the fit with the same question. A refusal is thrown where the user still has the form. */
export async function openFit(request, question, slot) {
  location.assign(addressOf(await finished(reuse("fits", request), slot), question));
}

/** What the charts and the report of a fit need to know of the question, to agree with its answer. */
export function viewOf({ quantity, level, sides, method, replicates }) {
  const cause = quantity.type === "parameter" ? undefined : quantity.cause;
  return { quantity: JSON.stringify(quantity), level, sides, method, replicates, cause };
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** @returns {Question | null} */
export function questionInAddress() {
  const query = new URLSearchParams(location.search);
  if (!query.has("quantity")) return null;
  const quantity = { type: query.get("quantity") };
  const stress = (pair) => [pair.slice(0, pair.lastIndexOf(":")), Number(pair.slice(pair.lastIndexOf(":") + 1))];
  for (const name of ["name", "cause", ...NUMBERS, ...CONDITIONS, ...DOCUMENTS].filter((each) => query.has(each))) {
    if (CONDITIONS.includes(name)) quantity[name] = Object.fromEntries(query.getAll(name).map(stress));
    else if (DOCUMENTS.includes(name)) quantity[name] = parsed(query.get(name));
    else quantity[name] = NUMBERS.includes(name) ? Number(query.get(name)) : query.get(name);
  }
  const side = ["at_least", "at_most"].find((name) => query.has(name));
  return {
    quantity,
    level: Number(query.get("level")) || undefined,
    sides: query.get("sides") ?? undefined,
    method: query.get("method") ?? undefined,
    replicates: Number(query.get("replicates")) || undefined,
    requirement: side && { [side]: Number(query.get(side)) },
  };
}

/** What a request for limits and a study have in common. */
export const requestOf = (question) => ({
  quantities: [question.quantity],
  levels: [question.level],
  sides: question.sides,
});

/** @param {Question} question */
export const limitsRequestOf = (question) => ({
  ...requestOf(question),
  methods: [question.method ?? "recommended"],
  replicates: question.replicates,
  requirement: question.requirement,
});

/** The question behind stored limits, if they are the answer to one. */
export function questionBehind({ request: { quantities, levels, sides, methods = [], replicates, requirement } }) {
  if (quantities?.length !== 1 || methods?.length > 1) return null;
  return { quantity: quantities[0], level: levels?.[0], sides, method: methods?.[0], replicates, requirement };
}

const orNothing = (entries) => (entries.length ? Object.fromEntries(entries) : undefined);

/** `usual` holds the stresses and levels to take where the question names none. */
function suitedQuantity(asked, { options, context }, usual) {
  const { type, name, time, probability, age } = asked;
  const cause = options.causes.includes(asked.cause) ? asked.cause : undefined;
  if (type === "parameter") return { type, name, cause };
  const condition = (at, step) => {
    if (options.needs_step) return [undefined, step ?? options.quantity.step];
    return [orNothing(options.stresses.map((stress) => [stress, at?.[stress] ?? usual[stress]]))];
  };
  const isLevel = ([factor, level]) => options.factors[factor]?.includes(level);
  const levels = (given) => Object.fromEntries(Object.entries(given ?? {}).filter(isLevel));
  const factors = orNothing(Object.entries({ ...levels(usual), ...levels(asked.factors) }));
  const first = asked.under?.[0]?.cycle?.[0] ?? asked.under?.[0];
  const under =
    context.hasLaw && options.stresses.every((stress) => stress in (first?.stress ?? {})) ? asked.under : undefined;
  const [at, step] = under ? [] : condition(asked.at, asked.step);
  const quantity = { type, time, probability, age, cause, at, step, factors, under };
  if (type !== "acceleration_factor") return quantity;
  const versus_factors = orNothing(Object.entries(levels(asked.versus_factors)));
  if (comparesGroups(asked)) return versus_factors && { ...quantity, versus_factors };
  const [versus, versus_step] = condition(asked.versus, asked.versus_step);
  return (versus || versus_step) && { ...quantity, versus, versus_step, versus_factors };
}

/**
 * A question that was put to another model of the data, as near as this fit can take it. With none, it is the fit's
 * usual one, at the use condition if the data set has one.
 * @returns {Question}
 */
export function suited(question, analysis) {
  const { fit, dataset, options, context } = analysis;
  const { level = 0.95, sides = "two", method, replicates, requirement } = question ?? {};
  const usual = { ...options.quantity.at, ...options.quantity.factors, ...(context.hasLaw && dataset.use_conditions) };
  const ordinary = suitedQuantity({ ...options.quantity, at: undefined, factors: undefined }, analysis, usual);
  const asked = question?.quantity && suitedQuantity(question.quantity, analysis, usual);
  const isParameter = ({ name, cause }) => name === asked.name && cause == asked.cause;
  const stands = asked?.type in options.methods && (asked.type !== "parameter" || fit.parameters.some(isParameter));
  if (!stands) return { quantity: ordinary, level, sides, method: "recommended" };
  const chosen = options.methods[asked.type].includes(method) ? method : "recommended";
  const side = requirement && sideOf(requirement);
  return { quantity: asked, level, sides: side ?? sides, method: chosen, replicates, requirement };
}
