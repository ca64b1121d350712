import { analysisOf } from "../analysis/context.js";
import { questionInAddress } from "../analysis/question.js";
import { dependent, merged, named, row, titled } from "../forms/compose.js";
import { radios, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { get, pathOf } from "../lib/api.js";
import { finished, start } from "../lib/computations.js";
import { fill, h, heading, lazyDisclosure, link, opener } from "../lib/dom.js";
import { action, pending, startPage } from "../lib/loading.js";
import { reportButton, takeaway } from "../lib/takeaway.js";
import { draftFrom, kindAfter } from "../planning/from-fit.js";
import { KINDS } from "../planning/kinds.js";
import { planningValueFields } from "../planning/values.js";
import { planView } from "../results/plan.js";

const NO_STRESS =
  "Your data give no stress levels, so their fit cannot say how stress shortens life. Enter what you expect below.";

function planFields(kind, plan, fit) {
  const values = planningValueFields(plan.planning_values, fit);
  const test = KINDS.find(({ value }) => value === kind).fields(plan, values.stresses);
  const unit = row({ time_unit: text("Unit of time", plan.time_unit, { hint: "For the labels." }) });
  return merged(
    [
      titled("What you expect of life", merged([named("planning_values", values), unit]), "card"),
      titled("The test", test, "card"),
    ],
    "div.columns",
  );
}

/** `draftOf(kind)` gives the entries to start from. What the user has typed outlives a change of kind. */
function planForm(firstKind, draftOf, fit, isOwn = false) {
  const kind = radios("Kind of test", KINDS, firstKind);
  const fields = dependent(kind.read, (chosen, now) => {
    const draft = draftOf(chosen);
    if (!now || !isOwn) return planFields(chosen, draft, fit);
    const stresses = now.stresses ?? now.planning_values.lives?.map(({ stress }) => stress);
    // A standard error means something else to each kind.
    return planFields(
      chosen,
      { ...(fit && draft), ...now, ...(stresses && { stresses }), standard_error: undefined },
      fit,
    );
  });
  fields.node.addEventListener("input", () => (isOwn = true));
  const run = async (request, slot) => location.assign(pathOf(await finished(start("plans", request), slot)));
  return form(merged([named("kind", { ...kind, node: h("div.card.kinds", kind.node) }), fields]), {
    "Make the plan": run,
  }).node;
}

async function newPlan(examples) {
  const query = new URLSearchParams(location.search);
  if (!query.has("fit")) {
    return [
      heading(
        "Plan a test",
        "This is a working example. Put in your own numbers, or start from an analysis with “Plan the next test”.",
      ),
      query.has("without") && h("p.warning", NO_STRESS),
      planForm(KINDS[0].value, (kind) => examples[kind]),
    ];
  }
  const analysis = await analysisOf(await get(`/fits/${encodeURIComponent(query.get("fit"))}`));
  const quantity = questionInAddress()?.quantity;
  return [
    heading(
      "Plan the next test",
      `The form starts from the fit and the test of “${analysis.dataset.name}”. Put in your own limits and costs.`,
    ),
    planForm(kindAfter(analysis.dataset), (kind) => draftFrom(analysis, kind, quantity), analysis.fit),
  ];
}

/** A plan outlives its fit, and then starts from its own copy of the estimates. */
async function formOfStored({ request, planning_values: copy }) {
  const id = request.planning_values.fit_id;
  const fit = id && (await get(`/fits/${id}`).catch(() => null));
  return planForm(request.kind, () => (id && !fit ? { ...request, planning_values: copy } : request), fit, true);
}

async function storedPlan(path) {
  const begun = await get(path);
  const [actions, status] = [h("div.actions"), h("div")];
  const change = lazyDisclosure("Change this plan", () => pending(async () => formOfStored(await get(path))));
  const simulate = async () => location.assign(pathOf(await start("studies", { plan_id: begun.id })));
  return [
    heading(begun.title, null, opener("Change", change), actions),
    status,
    pending(async (slot) => {
      const plan = await finished(begun, slot);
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

startPage(({ path, examples }) => (path ? storedPlan(path) : newPlan(examples)));
