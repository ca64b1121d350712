// Each test that applies to the fit, as a question with its own button and its latest answer.

import { merged, named, row, titled, tucked, unread, when } from "../forms/compose.js";
import { seedField } from "../forms/estimator.js";
import { checkbox } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { repeated } from "../forms/lists.js";
import { causesOf } from "../forms/parameters.js";
import { quantityFields, replicatesField } from "../forms/quantity.js";
import { SIMULATED, testFields } from "../forms/test.js";
import { entry } from "../lib/catalogue.js";
import { reuse, stored } from "../lib/computations.js";
import { h, quiet } from "../lib/dom.js";
import { helpLink } from "../lib/help.js";
import { load, pending } from "../lib/loading.js";
import { shownResult } from "../lib/takeaway.js";
import { testView } from "../results/test.js";
import { testedLevels } from "./context.js";

const MAXIMISING = ["mle", "em"];

function equalityFields({ dataset, context }, { quantity }) {
  const atStep = context.steps > 1 && quantity.step && { ...quantity, step: (quantity.step % context.steps) + 1 };
  const level = quantity.at && testedLevels(dataset).at(-1);
  const other = atStep || (level ? { ...quantity, at: level } : quantity);
  const list = (values, noun) =>
    repeated(values, (each) => quantityFields(each, context), { noun, blank: (last) => last });
  const paired = checkbox("Compare them in pairs with a second list", false, "Otherwise, all must be equal.");
  return tucked(
    "Choose the quantities",
    merged([
      named("quantities", list([quantity, other], "quantity")),
      unread(paired),
      when(
        paired.read,
        named("versus", titled("Each against its place in these", list([other, quantity], "counterpart"), "item")),
      ),
    ]),
  );
}

function fieldsOf(test, analysis, question, otherFits) {
  if (test === "equal_quantities") return equalityFields(analysis, question);
  const simulated = test in SIMULATED;
  const simulation = row({
    replicates: replicatesField(SIMULATED[test], simulated ? null : "Such as 2000, for a small sample."),
    seed: seedField(),
  });
  const { fit, dataset, datasetOptions } = analysis;
  const subject = {
    distribution: fit.model.distribution,
    steps: dataset.summary.steps,
    causes: causesOf(fit),
    factors: Object.keys(datasetOptions.factors),
    otherFits,
  };
  return merged([
    testFields(test, subject),
    tucked(simulated ? "Replicates and seed" : "Calibrate the p-value by simulation", simulation),
  ]);
}

function testCard(test, analysis, question, otherFits, latest) {
  const { label, use } = entry("tests", test);
  const card = (...content) => h("section.card.stack", { "aria-label": label }, h("h3", label), content);
  if (test === "likelihood_ratio" && !otherFits.length)
    return card(quiet("First fit a second model by maximum likelihood, under Model."));
  const run = (request, slot) => shownResult(testView, reuse("tests", { test, ...request }, analysis.fit.id), slot);
  const { node, slot } = form(fieldsOf(test, analysis, question, otherFits), { "Run the test": run });
  if (latest) load(slot, () => shownResult(testView, latest, slot));
  return card(quiet(`Hypothesis: ${use} `, helpLink("test", test, "About this test")), node);
}

export function testsTab(analysis, question) {
  const { fit, options } = analysis;
  return pending(async () => {
    const [fits, results] = await Promise.all([
      stored("fits", { dataset_id: fit.dataset_id }),
      stored("tests", { fit_id: fit.id }),
    ]);
    const others = fits.filter(({ id, estimator }) => id !== fit.id && MAXIMISING.includes(estimator));
    const latest = (test) => results.find(({ request }) => request.test === test);
    return h(
      "div.columns",
      options.tests.map((test) => testCard(test, analysis, question, others, latest(test))),
    );
  });
}
