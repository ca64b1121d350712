// The first tab: each parameter with its limits, the plots, and how well the model fits.

import { parameterField } from "../forms/quantity.js";
import { get, pathOf } from "../lib/api.js";
import { chart, charts } from "../lib/charts.js";
import { finished, reuse, stored } from "../lib/computations.js";
import { bullets, button, disclosure, fill, h, quiet, section } from "../lib/dom.js";
import { asGiven, count, level, stressText, withUnit } from "../lib/format.js";
import { warnings } from "../lib/help.js";
import { load } from "../lib/loading.js";
import { facts, numberColumn, table, textColumn } from "../lib/tables.js";
import { methodLink } from "../results/intervals.js";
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
    ...numberColumn(`${title} ${level(share)}`, (row) => (row.fixed ? null : row.limits?.[side])),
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
      textColumn("Limits by", (row) => (row.limits && !row.fixed ? methodLink(row.limits.method) : null)),
    ],
    rows,
    {
      notes: (row) => [row.fixed ? row.note : (row.limits?.note ?? row.note)],
      cautions: (row) => fit.warnings.filter((caution) => concerns(caution, row)),
    },
  );
}

/** A chart of the answer's quantity, with the means to look at a parameter instead. */
function pickedChart(path, listing, query, parameters) {
  const holder = h("div", chart(path, listing, query));
  const picker = parameterField([{ name: undefined, label: "The answer" }, ...parameters], {}, "Plot of");
  picker.input.addEventListener("change", () =>
    load(holder, async () => {
      const { name, cause } = picker.read();
      const chosen = name ? { level: query.level, parameter: name, cause } : query;
      const found = (await get(`${path}/charts`, chosen)).find((each) => each.name === listing.name);
      return found ? chart(path, found, chosen) : quiet("This parameter has no estimate, and so no such plot.");
    }),
  );
  return h("div.with-picker", holder, picker.node);
}

function fitCharts({ fit, context }, question) {
  const [path, query] = [pathOf(fit), viewOf(question)];
  const free = context.parameters.filter((_, index) => !fit.parameters[index].fixed);
  const make = (listing) =>
    CHARTS_OF_ONE_PARAMETER.includes(listing.name)
      ? pickedChart(path, listing, query, free)
      : chart(path, listing, query);
  return charts(path, { query, make });
}

function fitDetails({ fit, dataset }) {
  const { convergence } = fit;
  const covariances = fit.parameters.map((_each, index) =>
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
    bullets(fit.assumptions),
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

/**
 * Calibrating every parameter takes several times as long as the answer did. So their limits are the quick ones,
 * unless the question is about a parameter or the recommended ones have been asked for.
 */
function parameterLimits({ fit }, question) {
  const [holder, status] = [h("div", estimatesTable(fit, null, question.level)), h("div.stack.tight")];
  const quick = { levels: [question.level] };
  const recommended = { ...quick, methods: ["recommended"] };
  async function show(request, slot) {
    const done = await finished(reuse("intervals", request, fit.id), slot);
    fill(holder, estimatesTable(fit, done, question.level));
    // The answer above has already said what was assumed of the design.
    const isSaid = ({ code }) => code === "design_assumed" || (code === "few_failures" && request === quick);
    const isRough = request === quick && done.intervals.some(({ method }) => method === "likelihood_ratio");
    const calibrate = button("Calibrate them", () => load(status, () => show(recommended, status)), "plain");
    return [
      quiet(
        question.sides !== "two" && "The parameters' limits are two-sided. ",
        isRough && ["In small tests, likelihood-ratio limits are too narrow. ", calibrate],
      ),
      warnings(done.warnings.filter((caution) => !isSaid(caution))),
    ];
  }
  load(status, async (slot) => {
    const isAsked = ({ request }) => !request.quantities && request.methods && request.levels?.[0] === question.level;
    const wanted =
      question.quantity.type === "parameter" || (await stored("intervals", { fit_id: fit.id })).some(isAsked);
    return show(wanted ? recommended : quick, slot);
  });
  return h("section.card.stack", holder, status);
}

export function estimatesTab(analysis, question) {
  return h(
    "div.stack.loose",
    parameterLimits(analysis, question),
    fitCharts(analysis, question),
    h("div.card", section("The fit", fitDetails(analysis))),
  );
}
