// Parameters that are given and not estimated.

import { dependent, mapped, merged, named, row, tucked } from "./compose.js";
import { number } from "./fields.js";

/** @param {import("./parameters.js").Parameter & {required?: boolean}} parameter */
function knownField({ name, label, required }, values) {
  const placeholder = required ? "Needed: one level was tested" : "Estimated";
  return [name, number(label, values[name], { signed: true, wide: true, required, placeholder })];
}

/**
 * A field for each of `parameters()`, the usual ones in view. Reads as {fixed?}.
 * `singles` are the terms of stresses that had one level, whose coefficients must be given.
 */
export function knownFields(parameters, fixed = {}, singles = []) {
  const isNeeded = ({ name }) => singles.some(({ stress }) => name === `coef[${stress}]`);
  const build = (offered, now) => {
    const list = offered.map((each) => ({ ...each, required: isNeeded(each) }));
    const fields = (some) => row(Object.fromEntries(some.map((each) => knownField(each, now))), "div.fields.values");
    const isUsual = ({ usual, required }) => usual || required;
    const others = list.filter((each) => !isUsual(each));
    const isOpen = others.some(({ name }) => name in now);
    return merged([
      fields(list.filter(isUsual)),
      others.length < list.length ? tucked("Other parameters", fields(others), isOpen) : fields(others),
    ]);
  };
  const values = dependent(parameters, build, fixed);
  return named(
    "fixed",
    mapped(values, (given) => (Object.keys(given).length ? given : undefined)),
  );
}
