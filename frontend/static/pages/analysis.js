import { comparisonTab } from "../analysis/comparison-tab.js";
import { analysisOf, givesOnlyBounds } from "../analysis/context.js";
import { dataTab } from "../analysis/data-tab.js";
import { askForLimit, crossingsTab } from "../analysis/degradation.js";
import { estimatesTab } from "../analysis/estimates-tab.js";
import { exactLawTab } from "../analysis/exact-law-tab.js";
import { headline } from "../analysis/headline.js";
import { compareGroups, knownValuesLead } from "../analysis/leads.js";
import { methodsTab } from "../analysis/methods-tab.js";
import { modelTab } from "../analysis/model-tab.js";
import { checkIntervals, planNextTest } from "../analysis/next-steps.js";
import { addressOf, queryOf, questionBehind, questionInAddress, suited, viewOf } from "../analysis/question.js";
import { reportTab } from "../analysis/report-tab.js";
import { tableTab } from "../analysis/table-tab.js";
import { testsTab } from "../analysis/tests-tab.js";
import { newerVersion } from "../data/repetition.js";
import { get, withQuery } from "../lib/api.js";
import { UNFINISHED, finished, start, stored } from "../lib/computations.js";
import { button, fill, h, heading } from "../lib/dom.js";
import { unitCounts } from "../lib/format.js";
import { jobList } from "../lib/job-list.js";
import { action, startPage } from "../lib/loading.js";
import { problemBox } from "../lib/problems.js";
import { tabs } from "../lib/tabs.js";
import { apiLink, takeaway } from "../lib/takeaway.js";

// Which of the home page's questions led here, if one did.
const purpose = new URLSearchParams(location.search).get("ask");

/** The fit whose limits were asked for last, since planning makes fits of its own; else the newest, or a default one. */
async function latestFit(datasetId) {
  const newest = { dataset_id: datasetId, status: ["done", ...UNFINISHED], limit: 1 };
  const [limits, fits] = await Promise.all([get("/intervals", newest), get("/fits", newest)]);
  const id = limits.items[0]?.fit_id ?? fits.items[0]?.id;
  return id ? get(`/fits/${id}`) : start("fits", { dataset_id: datasetId });
}

const countsOf = ({ summary, version }) => `${unitCounts(summary)}${version > 1 ? ` · version ${version}` : ""}`;

async function withoutFit(datasetId, problem) {
  const [dataset, datasetOptions] = await Promise.all([
    get(`/datasets/${datasetId}`),
    get(`/datasets/${datasetId}/options`),
  ]);
  const pages = [
    { name: "model", label: "Model", build: () => modelTab({ dataset, datasetOptions }) },
    { name: "data", label: "Data", build: () => dataTab(dataset) },
  ];
  return [
    heading(dataset.name, countsOf(dataset)),
    dataset.summary.readings && problem.code === "invalid_input" ? askForLimit() : problemBox(problem),
    knownValuesLead({ dataset, datasetOptions }),
    tabs("Analysis", pages).node,
  ];
}

function historyTab({ fit }) {
  const onDelete = ({ id }) => id === fit.id && location.assign("/");
  return h("div.card", jobList("/jobs", { dataset_id: fit.dataset_id }, 15, "Nothing is stored.", onDelete));
}

function answerLinks({ fit }, question, answer) {
  if (!answer) return takeaway(fit, { subject: "This fit" });
  const report = withQuery(`${fit.url}/report`, { ...viewOf(question), intervals_id: answer.id, download: true });
  const more = [
    apiLink(`/fits/${fit.id}/export`, "Estimates in Excel", { format: "xlsx" }),
    apiLink(`/fits/${fit.id}`, "Fit as JSON"),
  ];
  return takeaway(answer, { subject: "The answer", report, more });
}

/** `shown` is the {fit, question, answer} on the page. Its answer may come later. */
function tabsOf(analysis, shown, links) {
  const { question } = shown;
  const { dataset, options } = analysis;
  const hasExactLaw = options.methods.parameter?.includes("exact");
  const estimates = () => h("div.stack", estimatesTab(analysis, question), links);
  return tabs(
    "Analysis",
    [
      { name: "estimates", label: "Estimates and plots", build: estimates },
      { name: "table", label: "Table", build: () => tableTab(analysis, question) },
      { name: "model", label: "Model", build: () => modelTab(analysis, question) },
      { name: "compare", label: "Compare models", build: () => comparisonTab(analysis, question) },
      { name: "methods", label: "Interval methods", build: () => methodsTab(analysis, question) },
      options.tests.length > 0 && { name: "tests", label: "Tests", build: () => testsTab(analysis, question) },
      hasExactLaw && { name: "exact-law", label: "Exact law", build: () => exactLawTab(analysis) },
      dataset.summary.readings?.repeated && {
        name: "crossings",
        label: "Crossing times",
        build: () => crossingsTab(analysis),
      },
      { name: "data", label: "Data", build: () => dataTab(dataset, shown) },
      { name: "report", label: "Report", build: () => reportTab(analysis, question, shown.answer), isFresh: true },
      { name: "history", label: "History", build: () => historyTab(analysis), isFresh: true },
    ].filter(Boolean),
  );
}

function firstQuestion(analysis, earlier) {
  const asked = questionInAddress() ?? earlier.map(questionBehind).find(Boolean);
  const question = suited(asked, analysis);
  if (asked) return question;
  if (purpose === "target") return { ...question, level: 0.9, sides: "lower" };
  const { failures, readings } = analysis.dataset.summary;
  return failures || readings ? question : { ...question, sides: "lower" };
}

async function analysisView(fit, main) {
  const [analysis, earlier] = await Promise.all([analysisOf(fit), stored("intervals", { fit_id: fit.id })]);
  const { dataset, datasetOptions } = analysis;
  const [tabsSlot, leadSlot, links, status] = [h("div"), h("div"), h("div"), h("div")];
  const shown = { fit, question: firstQuestion(analysis, earlier), answer: undefined };
  let pages;

  const [factor] = Object.keys(datasetOptions.factors);
  if (purpose === "groups" && factor) {
    try {
      return await compareGroups(analysis, shown.question, factor, main);
    } catch (problem) {
      fill(status, problemBox(problem));
    }
  } else if (purpose === "groups") {
    fill(status, h("p.warning", "These data name no groups. Import them with a column of text, such as Supplier."));
  }

  function onAnswer(question, answer) {
    const isNew = question !== shown.question;
    Object.assign(shown, { question, answer });
    fill(links, answerLinks(analysis, question, answer));
    if (isNew) history.replaceState(null, "", addressOf(fit, question) + location.hash);
    if (pages && !isNew) return;
    pages = tabsOf(analysis, shown, links);
    fill(tabsSlot, pages.node);
    fill(leadSlot, knownValuesLead(analysis, question));
  }

  return [
    heading(
      dataset.name,
      [countsOf(dataset), h("br"), `${fit.description} `, button("Change", () => pages?.open("model"), "plain")],
      !givesOnlyBounds(analysis) &&
        action("Check these intervals", status, () => checkIntervals(analysis, shown.question, shown.answer)),
      !fit.model.degradation &&
        action("Plan the next test", status, (slot) => planNextTest(analysis, shown.question, slot)),
      button("Simulate", () => location.assign(withQuery("/study", { fit: fit.id, ...queryOf(shown.question) }))),
      button("Report", () => pages?.open("report"), "primary"),
    ),
    status,
    newerVersion(dataset, shown),
    headline(analysis, shown.question, onAnswer, purpose === "target"),
    leadSlot,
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
  return analysisView(fit, main);
});
