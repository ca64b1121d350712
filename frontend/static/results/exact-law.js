// The exact sampling distribution of one estimate.

import { pathOf } from "../lib/api.js";
import { charts } from "../lib/charts.js";
import { h, quiet } from "../lib/dom.js";
import { asGiven } from "../lib/format.js";
import { facts, numberColumn, table, textColumn } from "../lib/tables.js";

const paired = (values, results) => values.map((value, index) => ({ value, result: results[index] }));

export function exactLawView(law) {
  const valueTable = (valueTitle, title, rows) =>
    table(title, [numberColumn(valueTitle, "value", asGiven), { ...numberColumn(title, "result"), kept: true }], rows);
  const numbers = h(
    "section.card.stack",
    h("h2", law.label),
    facts(
      ["Estimate", law.estimate],
      ["Bias", law.bias],
      ["Standard error", law.standard_error],
      ["Mean squared error", law.mean_squared_error],
    ),
    quiet(law.note),
    valueTable("True value", "P(estimator > observed)", paired(law.true_values, law.tail_probabilities)),
    law.request.density_at && valueTable("Estimate", "Density", paired(law.density_at, law.density)),
    table(
      "Exact covariances",
      [textColumn("With", "name"), textColumn("Cause", "cause"), numberColumn("Exact covariance", "covariance")],
      law.covariances,
    ),
  );
  return h("div.columns", numbers, charts(pathOf(law)));
}
