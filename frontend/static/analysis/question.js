// The question that an analysis answers, {quantity, level, sides}. It lives in the address, so it can be shared.

import { pathOf, withQuery } from "../lib/api.js";

const NUMBERS = ["time", "probability", "step", "versus_step"];
const CONDITIONS = ["at", "versus"];

const pairs = (stress) => stress && Object.entries(stress).map(([name, value]) => `${name}:${value}`);

export function queryOf({ quantity: { type, at, versus, ...rest }, level, sides }) {
  return { quantity: type, ...rest, at: pairs(at), versus: pairs(versus), level, sides };
}

export const addressOf = (fit, question) => withQuery(pathOf(fit), question ? queryOf(question) : {});

/** What the charts and the report of a fit need to know of the question. */
export function viewOf({ quantity: { type, at, step, cause }, level }) {
  return { at: pairs(at), step, cause: type === "parameter" ? undefined : cause, level };
}

export function questionInAddress() {
  const query = new URLSearchParams(location.search);
  if (!query.has("quantity")) return null;
  const quantity = { type: query.get("quantity") };
  const stress = (pair) => [pair.slice(0, pair.lastIndexOf(":")), Number(pair.slice(pair.lastIndexOf(":") + 1))];
  for (const name of ["name", "cause", ...NUMBERS, ...CONDITIONS].filter((each) => query.has(each))) {
    if (CONDITIONS.includes(name)) quantity[name] = Object.fromEntries(query.getAll(name).map(stress));
    else quantity[name] = NUMBERS.includes(name) ? Number(query.get(name)) : query.get(name);
  }
  return { quantity, level: Number(query.get("level")) || undefined, sides: query.get("sides") ?? undefined };
}

export const requestOf = ({ quantity, level, sides }) => ({ quantities: [quantity], levels: [level], sides });

/** The question behind stored limits, if they are the answer to one. */
export function questionBehind({ request: { quantities, levels, sides, methods } }) {
  return quantities?.length === 1 && !methods ? { quantity: quantities[0], level: levels?.[0], sides } : null;
}

/** A question that was put to another model of the data, as near as this fit can take it. */
export function suited(question, fit, options) {
  const { quantity: asked = options.quantity, level = 0.95, sides = "two" } = question ?? {};
  const { type, name, time, probability } = asked;
  const cause = options.causes.includes(asked.cause) ? asked.cause : undefined;
  const condition = (at, step) => {
    if (options.needs_step) return [undefined, step ?? options.quantity.step];
    const levels = options.stresses.map((stress) => [stress, at?.[stress] ?? options.quantity.at[stress]]);
    return [levels.length ? Object.fromEntries(levels) : undefined];
  };
  const [at, step] = condition(asked.at, asked.step);
  const [versus, versus_step] = type === "acceleration_factor" ? condition(asked.versus, asked.versus_step) : [];
  const quantity =
    type === "parameter" ? { type, name, cause } : { type, time, probability, cause, at, step, versus, versus_step };
  const exists = type !== "parameter" || fit.parameters.some((each) => each.name === name && each.cause == cause);
  return { quantity: type in options.methods && exists ? quantity : options.quantity, level, sides };
}
