// What the views of all kinds of plan share.

import { pathOf } from "../lib/api.js";
import { count, figures } from "../lib/format.js";
import { apiLink } from "../lib/takeaway.js";

/** @type {(ratio: number) => string} */
export const times = (ratio) => `× ${ratio > 0.999 && ratio < 1 ? ratio.toFixed(4) : figures(ratio)}`;

/** @type {(value: number) => string} */
export const short = (value) => (Number.isInteger(value) ? count(value) : figures(value));

/** @type {(plan: Json) => (Node | string)[]} */
export const sheetLinks = (plan) => [
  apiLink(`${pathOf(plan)}/sheet`, "Excel sheet", { format: "xlsx" }),
  " · ",
  apiLink(`${pathOf(plan)}/sheet`, "CSV sheet", { format: "csv" }),
];
