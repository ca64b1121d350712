// What a quantity must reach, typed in the unit that the specification uses.

import { FIT, HOURS_IN_A_YEAR, hoursIn, perUnit, tidy } from "../lib/format.js";
import { dependent, inline, mapped, merged, unread, when } from "./compose.js";
import { number, select } from "./fields.js";

const RATES = ["hazard", "rate"];
const SHARES = ["reliability", "relative_risk"];

export const sideOf = (requirement) => (requirement.at_least == null ? "upper" : "lower");

/** Each as {value, label}, where `value` is its size in the API's unit. */
function targetUnits(type, timeUnit) {
  const hours = hoursIn(timeUnit);
  if (SHARES.includes(type)) return [{ value: 0.01, label: "%" }];
  if (RATES.includes(type))
    return [...(hours ? [{ value: FIT * hours, label: "FIT" }] : []), { value: 1, label: perUnit(timeUnit) }];
  if (!["quantile", "mean_life"].includes(type)) return [{ value: 1, label: "" }];
  return [{ value: 1, label: timeUnit ?? "" }, ...(hours ? [{ value: HOURS_IN_A_YEAR / hours, label: "years" }] : [])];
}

function targetFields(type, given, timeUnit, required) {
  const units = targetUnits(type, timeUnit);
  const value = given.at_least ?? given.at_most;
  const usual = RATES.includes(type) || type === "relative_risk" ? "at_most" : "at_least";
  const sides = [
    { value: "at_least", label: "At least" },
    { value: "at_most", label: "At most" },
  ];
  const side = select("Must be", sides, Object.keys(given)[0] ?? usual);
  const inYears = units.find((each) => each.label === "years" && Number.isInteger(tidy((10 * value) / each.value)));
  const first = inYears ?? units[0];
  const unit = units.length > 1 && select("Unit of the target", units, first.value);
  const title = unit || !first.label ? "Target" : `Target (${first.label})`;
  const amount = number(title, value == null ? null : tidy(value / first.value), {
    signed: type === "parameter",
    required,
    placeholder: required ? null : "None",
  });
  const size = () => (unit ? unit.read() : first.value);
  const hasAmount = () => required || amount.input.value.trim() !== "";
  const fields = merged(
    [when(hasAmount, unread(side)), inline({ amount }), unit && when(hasAmount, unread(unit))],
    "div.inline",
  );
  return mapped(fields, (entered) =>
    entered.amount == null ? undefined : { [side.read()]: tidy(entered.amount * size()) },
  );
}

/** Reads as a request's `requirement`, or as nothing while blank. A target does not outlive its `type()` of quantity. */
export function requirementFields(requirement, type, timeUnit, required = false) {
  const firstType = type();
  return dependent(type, (chosen) =>
    targetFields(chosen, (chosen === firstType && requirement) || {}, timeUnit, required),
  );
}
