// Composing a report from the answers and plots that its author picks.

import { merged, named, row } from "../forms/compose.js";
import { checkbox, checkboxes, paragraphs, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { get, pathOf } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { finished, start, stored } from "../lib/computations.js";
import { h, link, section } from "../lib/dom.js";
import { level, moment } from "../lib/format.js";
import { pending } from "../lib/loading.js";
import { deleteButton, listEntry, pagedEntries } from "../lib/paging.js";
import { apiLink } from "../lib/takeaway.js";
import { viewOf } from "./question.js";

const PLOTS_TICKED = 2;
const MOST_ROWS_TICKED = 100;

function limitsChoice({ request, answers, intervals }) {
  const methods = [...new Set(intervals.map(({ method }) => labelOf("methods", method)))].join(", ");
  const hint = `${level(intervals[0].level)}, ${methods}`;
  if (!request.quantities) return { label: "The parameters' limits", hint };
  if (answers.length > 1)
    return { label: `A table of ${answers.length} answers`, hint: `${intervals[0].label}, and more. ${hint}` };
  return { label: answers[0].sentence, hint: answers[0].requirement?.sentence ?? hint };
}

const CHOICES = {
  intervals: limitsChoice,
  test: ({ test, conclusion }) => ({ label: labelOf("tests", test), hint: conclusion }),
  comparison: ({ models, summary }) => ({ label: `A comparison of ${models.length} models`, hint: summary }),
  sampling_distribution: ({ label }) => ({ label: `The exact law: ${label}` }),
};

/** What is stored and could go in, the answer on the page first. */
async function resultsOf(fit, answer) {
  const lists = await Promise.all([
    ...["intervals", "tests", "sampling-distributions"].map((name) => stored(name, { fit_id: fit.id })),
    stored("comparisons", { dataset_id: fit.dataset_id }),
  ]);
  const others = lists.flat().filter(({ id, status }) => status === "done" && id !== answer?.id);
  return answer ? [answer, ...others] : others;
}

function reportList(fit) {
  const entry = (job, reload) => {
    const links = h(
      "div.actions",
      apiLink(`${pathOf(job)}/report`, "Download", { download: true }),
      deleteButton(pathOf(job), `the report “${job.title}”`, reload),
    );
    return listEntry(link(`${job.url}/report`, job.title), [moment(job.created_at)], links);
  };
  return pagedEntries("/reports", { dataset_id: fit.dataset_id }, 5, entry, "None yet. Each keeps its own address.");
}

async function composer({ fit, dataset }, question, answer) {
  const [results, plots] = await Promise.all([resultsOf(fit, answer), get(`${pathOf(fit)}/charts`, viewOf(question))]);
  const isTestOfAnswer = ({ request }) =>
    request.test === "factor_effect" && request.factor in (question.quantity.versus_factors ?? {});
  const isOfParameters = ({ type, request }) =>
    type === "intervals" && !request.quantities && request.levels?.[0] === question.level;
  const ticked = [
    answer,
    results.find(isTestOfAnswer),
    results.find((each) => isOfParameters(each) && !each.warnings.some(({ code }) => code === "few_failures")),
  ].map((result) => result?.id);
  const answers = checkboxes(
    "Answers",
    results.map((result) => ({ value: result.id, ...CHOICES[result.type](result) })),
    ticked,
  );
  answers.node.classList.add("one-column");
  const charts = checkboxes(
    "Plots, drawn for the first answer",
    plots.map(({ name, title }) => ({ value: name, label: title })),
    plots.slice(0, PLOTS_TICKED).map(({ name }) => name),
  );
  const fields = merged([
    row({
      title: text("Title", dataset.name, { required: true, wide: true }),
      author: text("Author", localStorage.getItem("author"), { wide: true }),
    }),
    row({ notes: paragraphs("Notes for the reader", null) }),
    named("results", answers),
    named("charts", charts),
    named("with_observations", checkbox("Print the rows of the data", dataset.summary.rows <= MOST_ROWS_TICKED)),
  ]);
  async function make(request, slot) {
    localStorage.setItem("author", request.author ?? "");
    location.assign(`${(await finished(start("reports", request, fit.id), slot)).url}/report`);
  }
  return form(fields, { "Make the report": make }, "card.stack").node;
}

export function reportTab(analysis, question, answer) {
  return h(
    "div.stack",
    pending(() => composer(analysis, question, answer)),
    h("div.card", section("Reports of these data", reportList(analysis.fit))),
  );
}
