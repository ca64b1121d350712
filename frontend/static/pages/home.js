import { addressOf } from "../analysis/question.js";
import { datasetList } from "../data/list.js";
import { importView } from "../importing/importer.js";
import { sourcePicker } from "../importing/source.js";
import { get, post } from "../lib/api.js";
import { reuse } from "../lib/computations.js";
import { disclosure, fill, h, link, quiet, section } from "../lib/dom.js";
import { jobList } from "../lib/job-list.js";
import { action, pending, startPage } from "../lib/loading.js";
import { QUESTIONS } from "../lib/questions.js";

const EXAMPLES_IN_VIEW = 6;
const PAGE_SIZE = 6;

/** A file cannot be carried to another page without storing it, so this page becomes the Import page. */
function becomeImport(source) {
  history.pushState(null, "", "/import");
  addEventListener("popstate", () => location.pathname !== "/import" && location.reload());
  document
    .querySelectorAll("nav a")
    .forEach((each) => (each.ariaCurrent = each.getAttribute("href") === "/import" ? "page" : null));
  fill(document.querySelector("main"), importView(source));
  scrollTo(0, 0);
}

async function openExample(example, { model, estimator, prior, quantity }) {
  const { items } = await get("/datasets", { q: example.title, limit: 1000 });
  const copy = items.find(
    ({ name, source, version }) => version === 1 && name === example.title && source === example.source,
  );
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

function recentWork() {
  const part = (title, list) => h("section.card.stack", h("h3", title), list);
  return h(
    "div.cards",
    part("Data sets", datasetList()),
    part("Reports", jobList("/reports", {}, PAGE_SIZE, "None yet. Each analysis can make one.")),
    h(
      "div.stack",
      part("Plans", jobList("/plans", {}, PAGE_SIZE, ["None yet. ", link("/plan", "Plan a test"), "."])),
      part("Studies", jobList("/studies", {}, PAGE_SIZE, ["None yet. ", link("/study", "Run a study"), "."])),
    ),
  );
}

const questionEntry = ({ name, question, gives, address = `/import?ask=${name}` }) =>
  h("li", link(address, question), quiet(gives));

const LEAD =
  "Life in service from an accelerated test, with limits that you can defend. Pick a question, or start from your data.";

startPage(() => [
  h("div.hero", h("h1", "What do you need to know?"), h("p.lead", LEAD)),
  h(
    "div.columns",
    h("ul.questions", QUESTIONS.map(questionEntry)),
    h("div.stack", sourcePicker(becomeImport), h("p", link("/import", "Or type the data into a grid"))),
  ),
  section("Recent work", recentWork()),
  section("Examples", pending(exampleCards)),
]);
