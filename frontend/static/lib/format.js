// Numbers as the reports write them, and as people type them.

export const MISSING = "—";
export const HOURS_IN_A_YEAR = 8760;
export const FIT = 1e-9;

const grouped = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 0 });

/** Four significant figures, and more where a probability would otherwise round to 1. */
export function figures(value) {
  if (value == null) return MISSING;
  if (value === 0) return "0";
  if (value > 0.999 && value < 1) return value.toFixed(Math.min(2 - Math.floor(Math.log10(1 - value)), 16));
  const rounded = Number(value.toPrecision(4));
  const size = Math.abs(rounded);
  if (size >= 1e9 || size < 1e-4) return rounded.toExponential(3).replaceAll("-", "−");
  return (size >= 1000 ? grouped(rounded) : rounded.toPrecision(4)).replace("-", "−");
}

export function twoFigures(value) {
  const rounded = Number(value.toPrecision(2));
  return rounded >= 1000 && rounded < 1e9 ? grouped(rounded) : String(rounded).replace("e-", "e−");
}

/** Without the noise that scaling by 100 leaves in the last digits. */
export const tidy = (value) => Number(value.toPrecision(15));

export const count = (value) => (value == null ? MISSING : grouped(value));
export const asGiven = (value) => (value == null ? MISSING : String(value));
export const level = (share) => `${tidy(100 * share)}%`;
export const percent = (share) => (share == null ? MISSING : `${(100 * share).toFixed(1)}%`);
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const withUnit = (title, unit) => (unit ? `${title} (${unit})` : title);
export const moment = (iso) => new Date(iso).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

export function duration(seconds) {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function stressText(stress) {
  return Object.entries(stress)
    .map(([name, value]) => `${name} ${Number(value.toPrecision(6))}`)
    .join(", ");
}

/** For `facts`: what became of a data set's units. */
export function outcomeFacts({ failures, survivors, rows, readings }) {
  if (readings) return [[readings.repeated ? "Repeated readings" : "Destructive readings", rows, count]];
  return [
    ["Failed", failures, count],
    ["Survived", survivors, count],
  ];
}

export function unitCounts({ units, failures, survivors, rows, readings }) {
  if (readings) return `${plural(units, "unit")}: ${plural(rows, "reading")}`;
  return `${plural(units, "unit")}: ${count(failures)} failed, ${count(survivors)} survived`;
}

/** Without its thousands' marks, and with a decimal point. */
function ungrouped(text) {
  if (/^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(text)) return text.replaceAll(",", "");
  if (/^[+-]?[1-9]\d{0,2}((\.\d{3})+,\d+|(\.\d{3}){2,})$/.test(text)) return text.replaceAll(".", "").replace(",", ".");
  return (/^[+-]?\d{1,3}([\s']\d{3})+([.,]\d*)?$/.test(text) ? text.replace(/[\s']/g, "") : text).replace(",", ".");
}

/**
 * A comma before three digits parts thousands, as it does in all that the pages write; any other is a decimal mark.
 * Someone whose language has a decimal comma may mean either, and is asked. So is anyone who types a percentage.
 * @param {string} typed
 * @returns {{value?: number, fault?: string}}
 */
export function parseNumber(typed, { isSmall = false } = {}) {
  const text = typed.trim().replace("−", "-");
  const hasDecimalComma = navigator.languages.some((language) => (1.5).toLocaleString(language).includes(","));
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text) && (isSmall || hasDecimalComma)) {
    return { fault: `“${text}” can be read in two ways. Write ${text.replace(",", "")} or ${text.replace(",", ".")}.` };
  }
  const plain = ungrouped(text);
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? Number(plain) : NaN;
  if (Number.isFinite(value)) return { value };
  return { fault: `“${text}” is not a number. Write it like 1250.5 or 1250,5.` };
}

/** How many hours a unit of time is, if it is hours or a multiple such as "100 h". */
export function hoursIn(timeUnit) {
  const found = timeUnit?.trim().match(/^(10{1,9}|1(?:,000){1,3})?\s*(h|hrs?|hours?)\.?$/i);
  return found ? Number(found[1]?.replaceAll(",", "") ?? 1) : undefined;
}

/** The unit of a rate: "per hour", from "hours". */
export const perUnit = (timeUnit) => `per ${timeUnit?.replace(/(?<=[a-z]{3})s$/i, "") || "unit of time"}`;
