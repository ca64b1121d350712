// Models ranked by their fit, with the quantity of interest under each.

import { openFit } from "../analysis/question.js";
import { pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { charts } from "../lib/charts.js";
import { h, quiet } from "../lib/dom.js";
import { count, level, percent, withUnit } from "../lib/format.js";
import { action } from "../lib/loading.js";
import { numberColumn, table, textColumn } from "../lib/tables.js";
import { limitColumns } from "./intervals.js";

// Differences between criteria matter, and their size does not, so they keep a fixed number of decimals.
const criterion = (value) => value?.toFixed(2).replace("-", "−") ?? "—";

export function comparisonView(result) {
  const status = h("div");
  const question = result.quantity && { quantity: result.quantity, level: result.level, sides: result.sides };
  const name = ({ model, description, rank, error }) => {
    const open = (slot) => openFit({ dataset_id: result.dataset_id, model, estimator: "mle" }, question, slot);
    return error ? description : h("div.ranked", h("span", rank), action(description, status, open, "plain"));
  };
  const columns = [
    textColumn("Model", name),
    ...(result.label ? limitColumns(result.sides) : []),
    textColumn("Limits by", (row) =>
      result.method === "recommended" && row.method ? labelOf("methods", row.method) : null,
    ),
    numberColumn("ΔAICc", "delta_aicc", criterion),
    numberColumn("Weight", "weight", percent),
    numberColumn("AICc", "aicc", criterion),
    numberColumn("BIC", "bic", criterion),
    numberColumn("BIC rank", "bic_rank", count),
  ];
  const limits = `${level(result.level)} ${labelOf("methods", result.method).toLowerCase()} limits`;
  return [
    h(
      "section.card.stack",
      h("p.finding", result.summary),
      quiet(
        result.label && `${withUnit(result.label, result.unit)} under each model, with ${limits}. `,
        "Choose a model's name to analyse with it.",
      ),
      table("Models", columns, result.models, {
        notes: (row) => [row.note, row.error?.detail],
        marked: (row) => row.rank === 1,
      }),
      status,
    ),
    charts(pathOf(result)),
  ];
}
