import { addressOf } from "../analysis/question.js";
import { importView } from "../importing/importer.js";
import { sourcePicker } from "../importing/source.js";
import { get, post } from "../lib/api.js";
import { reuse } from "../lib/computations.js";
import { disclosure, fill, h, link, quiet, section } from "../lib/dom.js";
import { moment, unitCounts } from "../lib/format.js";
import { jobList } from "../lib/job-list.js";
import { action, pending, startPage } from "../lib/loading.js";
import { deleteButton, listEntry, paged } from "../lib/paging.js";

const EXAMPLES_IN_VIEW = 6;
const PAGE_SIZE = 6;

/** A file cannot be carried to another page without storing it, so this page becomes the Import page. */
function becomeImport(source) {
  history.pushState(null, "", "/import");
  addEventListener("popstate", () => location.pathname !== "/import" && location.reload());
  document
    .querySelectorAll("nav a")
    .forEach((each) => (each.ariaCurrent = each.pathname === "/import" ? "page" : null));
  fill(document.querySelector("main"), importView(source));
  scrollTo(0, 0);
}

async function openExample(example, { model, estimator, prior, quantity }) {
  const { items } = await get("/datasets", { limit: 1000 });
  const copy = items.find(({ name, source }) => name === example.title && source === example.source);
  const dataset = copy ?? (await post(`/examples/${example.name}`));
  const fit = await reuse("fits", { dataset_id: dataset.id, model, estimator, prior: prior ?? undefined });
  location.assign(addressOf(fit, quantity && { quantity }));
}

function exampleCard(example) {
  const status = h("div");
  const opener = (label, analysis) => action(label, status, () => openExample(example, analysis), "plain");
  const [first, ...others] = example.analyses;
  return h(
    "li.card.example",
    h("h3", opener(example.title, first)),
    h("p", example.description),
    others.length > 0 &&
      h(
        "p.quiet",
        "Also: ",
        others.map((analysis, index) => [index > 0 && " · ", opener(analysis.title, analysis)]),
      ),
    quiet(example.source),
    status,
  );
}

async function exampleCards() {
  const examples = await get("/examples");
  const grid = (some) => h("ul.cards", some.map(exampleCard));
  return [
    grid(examples.slice(0, EXAMPLES_IN_VIEW)),
    disclosure("More examples", grid(examples.slice(EXAMPLES_IN_VIEW))),
  ];
}

function datasetEntry({ id, name, summary, created_at: created }, reload) {
  const path = `/datasets/${id}`;
  const subject = `“${name}” and everything computed from it`;
  return listEntry(link(path, name), [unitCounts(summary), moment(created)], deleteButton(path, subject, reload));
}

function recentWork() {
  const datasets = (items, reload) =>
    h(
      "ul.entries",
      items.map((dataset) => datasetEntry(dataset, reload)),
    );
  const part = (title, list) => h("section.card.stack", h("h3", title), list);
  return h(
    "div.cards",
    part("Data sets", paged("/datasets", {}, PAGE_SIZE, datasets, "None yet. Drop a file, or open an example.")),
    part("Plans", jobList("/plans", {}, PAGE_SIZE, ["None yet. ", link("/plan", "Plan a test"), "."])),
    part("Studies", jobList("/studies", {}, PAGE_SIZE, ["None yet. ", link("/study", "Run a study"), "."])),
  );
}

startPage(() => [
  h(
    "div.columns.hero",
    h(
      "div.stack",
      h("h1", "Life in service, with limits that you can defend"),
      h(
        "p.lead",
        "Analyse a constant-stress, step-stress or one-shot life test, check by simulation that its limits hold, and plan the next one.",
      ),
    ),
    sourcePicker(becomeImport),
  ),
  section("Recent work", recentWork()),
  section("Examples", pending(exampleCards)),
]);
