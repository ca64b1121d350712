// Numbers as the reports write them, and as people type them.

export const MISSING = "—";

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

export function unitCounts({ units, failures, survivors }) {
  return `${plural(units, "unit")}: ${count(failures)} failed, ${count(survivors)} survived`;
}

/** {value} or {fault}. A decimal comma is welcome, unless it might as well be parting thousands. */
export function parseNumber(typed) {
  const text = typed.trim().replace("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    return { fault: `“${text}” can be read in two ways. Write ${text.replace(",", "")} or ${text.replace(",", ".")}.` };
  }
  const value = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text.replace(",", ".")) : NaN;
  if (Number.isFinite(value)) return { value };
  return { fault: `“${text}” is not a number. Write it like 1250.5 or 1250,5.` };
}

/** The unit of a rate: "per hour", from "hours". */
export const perUnit = (timeUnit) => `per ${timeUnit?.replace(/(?<=[a-z]{3})s$/i, "") || "unit of time"}`;
