// The first tab: each parameter with its limits, the plots, and how well the model fits.

import { get, pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { chart, charts } from "../lib/charts.js";
import { finished } from "../lib/computations.js";
import { disclosure, fill, h, quiet, section, warnings } from "../lib/dom.js";
import { asGiven, count, level, stressText, withUnit } from "../lib/format.js";
import { load, pending } from "../lib/loading.js";
import { facts, numberColumn, table, textColumn } from "../lib/tables.js";
import { takeaway } from "../lib/takeaway.js";
import { parameterField } from "../forms/quantity.js";
import { parameterLabel } from "./context.js";
import { viewOf } from "./question.js";

const CHARTS_OF_ONE_PARAMETER = ["tail_probability", "estimator_density", "posterior"];

const concerns = (caution, { name, cause }) => caution.parameter === name && (caution.cause ?? cause) === cause;
export const generalWarnings = (fit) => fit.warnings.filter((each) => !fit.parameters.some((p) => concerns(each, p)));

function estimatesTable(fit, limits, share) {
  const rows = fit.parameters.map((parameter) => {
    const isOwn = ({ quantity }) => quantity.name === parameter.name && quantity.cause == parameter.cause;
    const own = limits?.intervals.filter(isOwn) ?? [];
    return { ...parameter, limits: own.find(({ preferred }) => preferred) ?? own[0] };
  });
  const limit = (title, side) => ({
    ...numberColumn(`${title} ${level(share)}`, (row) => row.limits?.[side]),
    kept: limits,
  });
  return table(
    "Estimates",
    [
      textColumn("Parameter", parameterLabel),
      { ...numberColumn("Estimate", "estimate"), kept: true },
      limit("Lower", "lower"),
      limit("Upper", "upper"),
      numberColumn("Standard error", "standard_error"),
      textColumn("Limits by", (row) => row.limits && labelOf("methods", row.limits.method)),
    ],
    rows,
    {
      notes: (row) => [row.limits?.note ?? row.note],
      cautions: (row) => fit.warnings.filter((caution) => concerns(caution, row)),
    },
  );
}

/** A chart of one parameter, with the means to look at another. */
function parameterChart(path, listing, query, parameters, first) {
  const holder = h("div", chart(path, listing, query));
  const picker = parameterField(parameters, first, "Parameter to plot");
  picker.input.addEventListener("change", () =>
    load(holder, async () => {
      const { name, cause } = picker.read();
      const chosen = { level: query.level, parameter: name, cause };
      const found = (await get(`${path}/charts`, chosen)).find((each) => each.name === listing.name);
      return found ? chart(path, found, chosen) : quiet("This parameter has no estimate, and so no such plot.");
    }),
  );
  return h("div.with-picker", holder, parameters.length > 1 && picker.node);
}

function fitCharts({ fit, context }, question) {
  const [path, query] = [pathOf(fit), viewOf(question)];
  const first = fit.parameters.find(({ estimate, cause }) => estimate != null && (query.cause ?? cause) === cause);
  const make = (listing) =>
    CHARTS_OF_ONE_PARAMETER.includes(listing.name)
      ? parameterChart(path, listing, query, context.parameters, first)
      : chart(path, listing, query);
  return charts(path, { query, make });
}

function fitDetails({ fit, dataset }) {
  const { convergence } = fit;
  const covariances = fit.parameters.map((each, index) =>
    numberColumn(`${index + 1}`, (_, row) => fit.covariance[row][index]),
  );
  return [
    facts(
      ["Log-likelihood", fit.log_likelihood],
      ["AIC", fit.aic],
      ["AICc", fit.aicc],
      ["BIC", fit.bic],
      ["Iterations", convergence ? null : fit.iterations, count],
      ["Sampler converged", convergence?.converged, (yes) => (yes ? "Yes" : "No")],
      ["R-hat", convergence?.r_hat],
      ["Effective sample size", convergence?.effective_sample_size, count],
    ),
    quiet(fit.note),
    h("h3", "The numbers hold if these are true"),
    h(
      "ul",
      fit.assumptions.map((assumption) => h("li", assumption)),
    ),
    fit.relative_risks.length > 0 &&
      disclosure(
        "Each cause's share of the failures",
        table(
          "Relative risks",
          [
            numberColumn("Step", "step", count),
            textColumn("Cause", "cause"),
            numberColumn("Share of failures", "estimate"),
          ],
          fit.relative_risks,
        ),
      ),
    fit.groups.length > 0 &&
      disclosure(
        "Observed and fitted counts",
        table(
          "Groups",
          [
            numberColumn(withUnit("Time", dataset.time_unit), "time", asGiven),
            textColumn("Stress", (group) => stressText(group.stress) || null),
            numberColumn("At risk", "at_risk", count),
            numberColumn("Failed", "failed", count),
            numberColumn("Fitted failures", "expected_failures"),
            numberColumn("Observed survival", "product_limit"),
            numberColumn("Fitted survival", "fitted_survival"),
          ],
          fit.groups,
        ),
      ),
    disclosure(
      "Covariance of the estimates",
      table(
        "Covariance",
        [textColumn("Parameter", (parameter, row) => `${row + 1}. ${parameterLabel(parameter)}`), ...covariances],
        fit.parameters,
        { notes: () => [] },
      ),
    ),
  ];
}

/** `limits` is the computation of the parameters' limits, which may still be running; `answerLinks` go at the foot. */
export function estimatesTab(analysis, question, limits, answerLinks) {
  const { fit } = analysis;
  const [holder, links] = [h("div", estimatesTable(fit, null, question.level)), h("div")];
  const status = pending(async (slot) => {
    const done = await finished(limits, slot);
    fill(holder, estimatesTable(fit, done, question.level));
    fill(links, takeaway(done, { subject: "The parameters' limits" }));
    return warnings(done.warnings);
  });
  return h(
    "div.stack.loose",
    h("section.card.stack", holder, status),
    fitCharts(analysis, question),
    h("div.card", section("The fit", fitDetails(analysis))),
    h("div", answerLinks, links),
  );
}
