import { analysisOf } from "../analysis/context.js";
import { questionInAddress } from "../analysis/question.js";
import { dependent, merged, named } from "../forms/compose.js";
import { radios } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { get, pathOf } from "../lib/api.js";
import { finished, start } from "../lib/computations.js";
import { fill, h, heading, lazyDisclosure, link, opener } from "../lib/dom.js";
import { action, pending, startPage } from "../lib/loading.js";
import { reportButton, takeaway } from "../lib/takeaway.js";
import { Drafts } from "../planning/drafts.js";
import { draftFrom, kindAfter } from "../planning/from-fit.js";
import { KINDS } from "../planning/kinds.js";
import { demonstrationView } from "../results/demonstration.js";
import { planView } from "../results/plan.js";

const HEADINGS = {
  demonstration: [
    "How many units must I test, and for how long?",
    "Say what must be shown and what you know. The numbers here are a working example: put in your own.",
  ],
  other: [
    "Plan a test",
    "This is a working example. Put in your own numbers, or start from an analysis with “Plan the next test”.",
  ],
};
const NO_STRESS =
  "Your data give no stress levels, so their fit cannot say how stress shortens life. Enter what you expect below.";
const REFITTED =
  "A plan needs a stress law, and one distribution for all units and causes. So the data were fitted again: ";

/**
 * `startOf(kind)` gives the entries to start from. What the user has typed outlives a change of kind.
 * @type {(firstKind: string, startOf: (kind: string) => Json, fit?: Json, isOwn?: boolean) => HTMLElement}
 */
function planForm(firstKind, startOf, fit, isOwn = false) {
  const kind = radios("Kind of test", KINDS, firstKind);
  const drafts = new Drafts(startOf);
  let shown = firstKind;
  const fields = dependent(kind.read, (/** @type {string} */ chosen, /** @type {Json | undefined} */ now) => {
    // An example that nobody has touched gives way to the next kind's own.
    if (now && isOwn) drafts.keep(shown, now);
    [shown, isOwn] = [chosen, isOwn && !now];
    return KINDS.find(({ value }) => value === chosen)?.fields(drafts.of(chosen), fit);
  });
  fields.node.addEventListener("input", () => (isOwn = true));
  /** @type {(request: Json, slot: HTMLElement) => Promise<void>} */
  const run = async (request, slot) => location.assign(pathOf(await finished(start("plans", request), slot)));
  return form(merged([named("kind", { ...kind, node: h("div.card.kinds", kind.node) }), fields]), {
    "Make the plan": run,
  }).node;
}

/** @param {Json} examples A request for each kind. */
async function newPlan(examples) {
  const query = new URLSearchParams(location.search);
  const asked = KINDS.find(({ value }) => value === query.get("kind"))?.value;
  if (!query.has("fit")) {
    const [title, lead] = HEADINGS[asked === "demonstration" ? asked : "other"];
    return [
      heading(title, lead),
      query.has("without") && h("p.warning", NO_STRESS),
      planForm(asked ?? "constant_stress", (kind) => examples[kind]),
    ];
  }
  const analysis = await analysisOf(await get(`/fits/${encodeURIComponent(query.get("fit"))}`));
  const quantity = questionInAddress()?.quantity;
  return [
    heading(
      "Plan the next test",
      `The form starts from the fit and the test of “${analysis.dataset.name}”. Put in your own limits and costs.`,
    ),
    query.has("refitted") && h("p.warning", REFITTED, `${analysis.fit.description}.`),
    planForm(asked ?? kindAfter(analysis.dataset), (kind) => draftFrom(analysis, kind, quantity), analysis.fit),
  ];
}

/**
 * A plan outlives its fit, and then starts from its own copy of the estimates.
 * @type {(plan: Json, examples: Json) => Promise<HTMLElement>}
 */
async function formOfStored({ request, planning_values: copy }, examples) {
  const id = request.planning_values?.fit_id;
  const fit = id && (await get(`/fits/${id}`).catch(() => null));
  const own = { round_set_points: false, ...request, ...(id && !fit && { planning_values: copy }) };
  return planForm(request.kind, (kind) => (kind === request.kind ? own : examples[kind]), fit, true);
}

/** @type {(path: string, examples: Json) => Promise<any[]>} */
async function storedPlan(path, examples) {
  const begun = await get(path);
  const [actions, status] = [h("div.actions"), h("div")];
  const change = lazyDisclosure("Change this plan", () => pending(async () => formOfStored(await get(path), examples)));
  const simulate = async () => location.assign(pathOf(await start("studies", { plan_id: begun.id })));
  return [
    heading(begun.title, null, opener("Change", change), actions),
    status,
    pending(async (slot) => {
      const plan = await finished(begun, slot);
      if (plan.demonstration) {
        fill(actions, reportButton(plan));
        return [demonstrationView(plan), takeaway(plan)];
      }
      fill(actions, plan.design && action("Simulate this plan", status, simulate, "primary"), reportButton(plan));
      const study = link(
        `/study?plan=${plan.id}`,
        "Set up a study of your own, or simulate a data set, from this plan",
      );
      return [planView(plan), plan.design && h("p", study), takeaway(plan)];
    }),
    change,
  ];
}

startPage(({ path, examples }) => (path ? storedPlan(path, examples) : newPlan(examples)));
