import { givesOnlyBounds } from "../analysis/context.js";
import { questionInAddress, requestOf } from "../analysis/question.js";
import { estimatesOf } from "../forms/parameters.js";
import { get } from "../lib/api.js";
import { labelOf } from "../lib/catalogue.js";
import { finished } from "../lib/computations.js";
import { h, heading, lazyDisclosure, opener } from "../lib/dom.js";
import { plural } from "../lib/format.js";
import { pending, startPage } from "../lib/loading.js";
import { reportButton, takeaway } from "../lib/takeaway.js";
import { studyView } from "../results/study.js";
import { designOf } from "../studying/design.js";
import { readingsDesignOf } from "../studying/readings.js";
import { studyForm } from "../studying/study-form.js";

const LEAD =
  "Can you trust an interval for your test? Replay it on a known truth, and count how often the limits hold.";
const EXAMPLE = {
  truth: { model: { distribution: "exponential", scale: "per_step" }, parameters: { "scale[1]": 12, "scale[2]": 4.5 } },
  kind: "failure_times",
  design: { units: 20, steps: [{ end: 4 }, { end: 8 }] },
};

async function fitOrigin(id) {
  const path = `/fits/${encodeURIComponent(id)}`;
  const fit = await get(path);
  const dataset = await get(`/datasets/${fit.dataset_id}`);
  const {
    title,
    estimator,
    request: { prior },
  } = fit;
  const truth = { model: fit.model, parameters: estimatesOf(fit) };
  return {
    noun: "fit",
    title,
    path,
    reference: { fit_id: id },
    truth,
    isIncomplete: givesOnlyBounds({ fit, dataset }),
    kind: dataset.kind,
    design: dataset.summary.readings ? readingsDesignOf(dataset) : designOf(dataset),
    estimator,
    prior,
  };
}

async function planOrigin(id) {
  const path = `/plans/${encodeURIComponent(id)}`;
  const { title, planning_values: truth, data_kind: kind, design, estimator } = await get(path);
  return { noun: "plan", title, path, reference: { plan_id: id }, truth, kind, design: design ?? {}, estimator };
}

const originOf = (fitId, planId) => (fitId ? fitOrigin(fitId) : planId ? planOrigin(planId) : undefined);

async function newStudy() {
  const query = new URLSearchParams(location.search);
  const origin = await originOf(query.get("fit"), query.get("plan"));
  const question = questionInAddress();
  const draft = origin ? (question ? requestOf({ ...question, level: question.level ?? 0.95 }) : {}) : EXAMPLE;
  return [heading("Simulation study", LEAD), studyForm(draft, origin)];
}

async function storedStudy(path) {
  const begun = await get(path);
  const { request } = begun;
  const source = request.fit_id
    ? [`/fits/${request.fit_id}`, "Open the analysis"]
    : request.plan_id && [`/plans/${request.plan_id}`, "Open the plan"];
  const filledForm = async () => studyForm(request, await originOf(request.fit_id, request.plan_id));
  const change = lazyDisclosure("Change this study", () => pending(filledForm));
  const [lead, report] = [h("span", plural(request.simulations ?? 1000, "simulated test")), h("span")];
  return [
    heading(
      begun.title,
      lead,
      source && h("a.button.secondary", { href: source[0] }, source[1]),
      opener("Change", change),
      report,
    ),
    pending(async (slot) => {
      const study = await finished(begun, slot);
      lead.append(` · ${labelOf("estimators", study.estimator)}`);
      report.append(reportButton(study));
      return [studyView(study), takeaway(study)];
    }),
    change,
  ];
}

startPage(({ path }) => (path ? storedStudy(path) : newStudy()));
