import { analysisOf, testedLevels } from "../analysis/context.js";
import { dataTab } from "../analysis/data-tab.js";
import { estimatesTab, generalWarnings } from "../analysis/estimates.js";
import { modelTab } from "../analysis/model-tab.js";
import { checkIntervals, planNextTest } from "../analysis/next-steps.js";
import { queryOf, questionBehind, questionInAddress, requestOf, suited, viewOf } from "../analysis/question.js";
import { testsTab } from "../analysis/tests-tab.js";
import { comparisonTab, exactLawTab, methodsTab } from "../analysis/tools.js";
import { inline, mapped } from "../forms/compose.js";
import { CHANCE, number } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { quantityFields, sidesField } from "../forms/quantity.js";
import { get, pathOf, withQuery } from "../lib/api.js";
import { UNFINISHED, finished, reuse, start, stored } from "../lib/computations.js";
import { button, fill, h, heading, quiet, warnings } from "../lib/dom.js";
import { unitCounts } from "../lib/format.js";
import { jobList } from "../lib/job-list.js";
import { action, load, startPage } from "../lib/loading.js";
import { problemBox } from "../lib/problems.js";
import { tabs } from "../lib/tabs.js";
import { reportButton, takeaway } from "../lib/takeaway.js";
import { answerView } from "../results/intervals.js";

/** The fit whose limits were asked for last, since planning makes fits of its own; else the newest, or a default one. */
async function latestFit(datasetId) {
  const newest = { dataset_id: datasetId, status: ["done", ...UNFINISHED], limit: 1 };
  const [limits, fits] = await Promise.all([get("/intervals", newest), get("/fits", newest)]);
  const id = limits.items[0]?.fit_id ?? fits.items[0]?.id;
  return id ? get(`/fits/${id}`) : start("fits", { dataset_id: datasetId });
}

async function withoutFit(datasetId, problem) {
  const [dataset, datasetOptions] = await Promise.all([
    get(`/datasets/${datasetId}`),
    get(`/datasets/${datasetId}/options`),
  ]);
  const pages = [
    { name: "model", label: "Model", build: () => modelTab({ dataset, datasetOptions }) },
    { name: "data", label: "Data", build: () => dataTab(dataset) },
  ];
  return [heading(dataset.name, unitCounts(dataset.summary)), problemBox(problem), tabs("Analysis", pages).node];
}

function historyTab({ fit }) {
  const onDelete = ({ id }) => id === fit.id && location.assign("/");
  return h("div.card", jobList("/jobs", { dataset_id: fit.dataset_id }, 15, "Nothing is stored.", onDelete));
}

function tabsOf(analysis, question, limits, answerLinks) {
  const { dataset, options } = analysis;
  const hasExactLaw = options.methods.parameter?.includes("exact");
  return tabs(
    "Analysis",
    [
      {
        name: "estimates",
        label: "Estimates and plots",
        build: () => estimatesTab(analysis, question, limits, answerLinks),
      },
      { name: "model", label: "Model", build: () => modelTab(analysis, question) },
      { name: "compare", label: "Compare models", build: () => comparisonTab(analysis, question) },
      { name: "methods", label: "Interval methods", build: () => methodsTab(analysis, question) },
      options.tests.length > 0 && { name: "tests", label: "Tests", build: () => testsTab(analysis, question) },
      hasExactLaw && { name: "exact-law", label: "Exact law", build: () => exactLawTab(analysis) },
      { name: "data", label: "Data", build: () => dataTab(dataset) },
      { name: "history", label: "History", build: () => historyTab(analysis) },
    ].filter(Boolean),
  );
}

/** Says so when the answer is not yet about the condition of use. */
function conditionAdvice({ dataset, datasetOptions, options }, { quantity }) {
  if (quantity.type === "parameter") return null;
  if (options.needs_step && datasetOptions.terms.length)
    return "To reach a use condition that was not tested, choose a stress law under Model.";
  const isTested = (level) => options.stresses.every((name) => level[name] === quantity.at[name]);
  return (
    quantity.at &&
    testedLevels(dataset).some(isTested) &&
    "This is a tested condition. Enter the condition of use below."
  );
}

/** Named as in the request for limits, so that its faults find their fields. */
function questionFields({ quantity, level, sides }, context) {
  const listed = (control) => mapped(control, (value) => [value]);
  const fields = inline({
    quantities: listed(quantityFields(quantity, context, "div.inline")),
    levels: listed(number("Confidence (%)", level, CHANCE)),
    sides: sidesField(sides),
  });
  return mapped(fields, (request) => questionBehind({ request }));
}

async function analysisView(fit) {
  const [analysis, earlier] = await Promise.all([analysisOf(fit), stored("intervals", { fit_id: fit.id })]);
  const { dataset, options, context } = analysis;
  const answerSlot = h("div.stack.tight", { "aria-live": "polite" });
  const [tabsSlot, linksSlot, reportSlot, status] = [h("div"), h("div"), h("span"), h("div")];
  let question = suited(questionInAddress() ?? earlier.map(questionBehind).find(Boolean), fit, options);
  let pages;

  function showTakeaways(answer) {
    const view = { ...viewOf(question), intervals_id: answer?.id };
    const links = answer && takeaway(answer, { subject: "The answer" });
    fill(reportSlot, reportButton(fit, view));
    fill(linksSlot, links, takeaway(fit, { subject: "This fit", query: view }));
  }

  function showTabs(limits) {
    pages = tabsOf(analysis, question, limits, linksSlot);
    fill(tabsSlot, pages.node);
    showTakeaways();
  }

  async function ask(asked, slot) {
    // Stored first, so that the answer is the newest result and a later visit finds it.
    const limits = reuse("intervals", { levels: [asked.level] }, fit.id);
    await Promise.allSettled([limits]);
    if (!pages) showTabs(limits);
    const answer = await finished(reuse("intervals", requestOf(asked), fit.id), slot);
    if (asked !== question) {
      question = asked;
      showTabs(limits);
    }
    showTakeaways(answer);
    return [
      answerView(answer, answer.answers[0]),
      warnings(answer.warnings),
      quiet(conditionAdvice(analysis, question)),
    ];
  }

  const questionForm = form(
    questionFields(question, context),
    {
      async Update(asked, slot) {
        fill(answerSlot, await ask(asked, slot));
        history.replaceState(null, "", withQuery(pathOf(fit), queryOf(asked)) + location.hash);
      },
    },
    "fields",
  );
  load(fill(answerSlot, h("p.answer.waiting", "Working…")), (slot) => ask(question, slot));

  const cautions = [...dataset.warnings, ...generalWarnings(fit)];
  return [
    heading(
      dataset.name,
      [
        unitCounts(dataset.summary),
        h("br"),
        `${fit.description} `,
        button("Change", () => pages?.open("model"), "plain"),
      ],
      action("Check these intervals", status, () => checkIntervals(analysis, question)),
      action("Plan the next test", status, (slot) => planNextTest(analysis, question, slot)),
      button("Simulate", () => location.assign(withQuery("/study", { fit: fit.id, ...queryOf(question) }))),
      reportSlot,
    ),
    status,
    h("section.card.accent.stack", { "aria-label": "The answer" }, answerSlot, warnings(cautions), questionForm.node),
    tabsSlot,
  ];
}

startPage(async ({ datasetId, path }, main) => {
  const begun = path && (await get(path));
  let fit;
  try {
    fit = await finished(begun ?? latestFit(datasetId), main);
  } catch (problem) {
    return withoutFit(datasetId ?? begun.dataset_id, problem);
  }
  return analysisView(fit);
});
