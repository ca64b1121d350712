// The form of a study: the truth, the test, what to estimate, and what to vary.

import { dependent, inline, mapped, merged, named, row, titled, tucked, unread, when } from "../forms/compose.js";
import { degradationFields } from "../forms/degradation.js";
import { estimatorFields } from "../forms/estimator.js";
import { checkbox, number, numbers, radios, select } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { nameList, repeated } from "../forms/lists.js";
import { modelFields } from "../forms/model.js";
import { causesIn, freeParametersOf, parameterFields } from "../forms/parameters.js";
import { historiesOf, stressesOf } from "../forms/protocol.js";
import { methodFields, parameterField, quantityFields } from "../forms/quantity.js";
import { partsOf } from "../forms/steps.js";
import { subjectsOf } from "../forms/terms.js";
import { pathOf, post } from "../lib/api.js";
import { start } from "../lib/computations.js";
import { h, link, quiet } from "../lib/dom.js";
import { designFields, factorsOf } from "./design.js";
import { applicableMethods } from "./methods.js";
import { powerFields } from "./power.js";
import { readingsDesignFields } from "./readings.js";

const SWEEPS = [
  { value: undefined, label: "Nothing" },
  { value: "units", label: "The number of units" },
  { value: "step_end", label: "When a step ends" },
  { value: "remove_fraction", label: "The share withdrawn" },
  { value: "stop_after_failures", label: "The failure to stop at" },
  { value: "parameter", label: "A true parameter" },
];

function testOf(design) {
  const histories = historiesOf(design);
  const parts = [...partsOf(histories.flat()), ...(design.groups ?? [])];
  const levels = parts.map(({ stress }) => stress).filter(Boolean);
  const repeated = Boolean(design.readings) && !design.destructive;
  return {
    steps: Math.max(1, ...histories.map((steps) => steps.length)),
    levels,
    factors: factorsOf(design),
    repeated,
  };
}

function pathTruthFields(truth, design) {
  const offer = {
    stresses: () => stressesOf(design()),
    factors: () => factorsOf(design()),
    scales: ["terms", "per_level", "constant"],
  };
  // Known values stay known, since an exact start changes how the readings are drawn.
  const model = degradationFields(truth.model, { ...offer, test: testOf(design()) });
  const values = parameterFields(() => freeParametersOf(model.read(), testOf(design()), []), truth.parameters);
  return merged([named("model", model), named("parameters", values)]);
}

function truthFields(truth, design) {
  if (truth.model.degradation) return pathTruthFields(truth, design);
  // Known values stay known, or the study would be of another analysis than the fit's.
  const test = truth.model.fixed && testOf(design());
  const model = modelFields(
    { ...truth.model, causes: "separate" },
    { stresses: () => stressesOf(design()), factors: () => factorsOf(design()), wider: true, test },
  );
  const causes = nameList(causesIn(truth.parameters), { noun: "cause", hint: "Name causes only for competing risks." });
  const values = parameterFields(
    () => freeParametersOf(model.read(), testOf(design()), []),
    truth.parameters,
    causes.read,
  );
  return merged([named("model", model), named("parameters", values), unread(causes)]);
}

/** Reads as {model?}. */
function fittedModelFields(given, truth, design) {
  const differs = checkbox("Fit another model than the truth", given, "To see what a wrong assumption costs.");
  const offer = { stresses: () => stressesOf(design()), factors: () => factorsOf(design()), wider: true };
  const build = ([test, causes], now) => {
    const model = now ?? truth().model;
    const fields = model.degradation
      ? degradationFields(model, { ...offer, test, scales: ["terms", "per_level", "constant"] })
      : modelFields(model, { ...offer, test, causes });
    return titled("The model that is fitted", fields, "item");
  };
  const model = dependent(
    () => differs.read() && [testOf(design()), causesIn(truth().parameters)],
    (key, now) => key && build(key, now),
    given,
  );
  return merged([unread(differs), named("model", model)]);
}

function sweepFields(sweep = {}, parameters) {
  const setting = select("Vary", SWEEPS, sweep.setting);
  const details = dependent(
    () => [setting.read(), parameters()],
    ([chosen, list], now) => {
      const percent = chosen === "remove_fraction";
      const values = now.setting === chosen ? now.values : null;
      const fields = merged(
        [
          chosen === "parameter" && parameterField(list, now),
          inline({
            step: chosen === "step_end" && number("Step", now.step ?? 1, { whole: true, required: true }),
            values: numbers(percent ? "Values (%)" : "Values", values, { required: true, signed: true, percent }),
          }),
        ],
        "div.inline",
      );
      return chosen && mapped(fields, (entered) => ({ setting: chosen, ...entered }));
    },
    sweep,
  );
  return { node: h("div.fields", setting.node, details.node), read: details.read };
}

/** What the quantity fields need to know of the truth and the design. */
function contextOf({ model, parameters }, design) {
  const [test, causes] = [testOf(design), model.causes === "pooled" ? [] : causesIn(parameters)];
  const byStep = model.scale === "per_step" || Boolean(model.scale.ratios);
  const subjects = subjectsOf(model);
  const stresses = model.scale === "per_level" ? stressesOf(design) : subjects.stresses;
  const factors = Object.entries(test.factors).filter(([name]) => subjects.factors.includes(name));
  const types = ["quantile", "reliability", "mean_life", "hazard", "rate", "parameter"];
  if (byStep || stresses.length || factors.length) types.push("acceleration_factor");
  if (causes.length > 1) types.push("relative_risk");
  return {
    types,
    causes,
    stresses,
    factors: Object.fromEntries(factors),
    hasLaw: Array.isArray(model.scale) && !model.degradation,
    steps: byStep ? test.steps : 0,
    parameters: freeParametersOf(model, test, causes),
  };
}

function originChoice({ noun, title, path, isIncomplete = false }, draft) {
  const choices = [
    { value: "same", label: `The ${noun}, as it is` },
    { value: "design", label: `The ${noun}'s model, in another test` },
    { value: "own", label: "A truth and a test that I enter" },
  ];
  const choice = radios("Simulate", choices, draft.truth || isIncomplete ? "own" : draft.design ? "design" : "same");
  return { ...choice, node: h("div.card.stack", choice.node, quiet(`The ${noun}: `, link(path, title))) };
}

async function simulateDataset({ truth, fit_id, plan_id, kind, design, seed }) {
  location.assign(`/datasets/${(await post("/datasets/simulate", { truth, fit_id, plan_id, kind, design, seed })).id}`);
}

/**
 * `draft` is a study's request. `origin` is the fit or plan that it may start from:
 * {noun, title, path, reference, truth, kind, design}, where `reference` is its {fit_id} or {plan_id}.
 * A truth that `isIncomplete` has a parameter with no estimate, which the user must enter.
 */
export function studyForm(draft, origin) {
  const first = { ...origin, ...draft };
  const source = origin && originChoice(origin, draft);
  const mode = () => source?.read() ?? "own";
  const test = first.kind === "degradation" ? readingsDesignFields(first.design) : designFields(first);
  const testNow = () => (mode() === "same" ? origin : test.read());
  const truth = truthFields(first.truth, () => testNow().design);
  const truthNow = () => (mode() === "own" ? truth.read() : origin.truth);
  const fitted = fittedModelFields(draft.model ?? undefined, truthNow, () => testNow().design);
  const context = () => contextOf({ ...truthNow(), ...fitted.read() }, testNow().design);
  const tested = () => {
    const [{ model }, { steps, factors }] = [{ ...truthNow(), ...fitted.read() }, testOf(testNow().design)];
    return { distribution: model.distribution, steps, causes: context().causes, factors: Object.keys(factors) };
  };

  const listOptions = { noun: "quantity", fewest: 0, blank: (last) => last ?? { type: "mean_life" } };
  const quantityList = (known, now) => repeated(now, (quantity) => quantityFields(quantity, known), listOptions);
  const quantities = dependent(context, quantityList, draft.quantities ?? []);
  const { settings } = methodFields({ ...draft, methods: [] }, null, 1000);
  const scenario = () => ({
    ...(mode() === "own" ? { truth: truth.read() } : origin.reference),
    ...(mode() !== "same" && test.read()),
    ...fitted.read(),
    ...estimator.read(),
    quantities: quantities.read().length ? quantities.read() : undefined,
  });
  const methods = named("methods", applicableMethods(scenario, draft.methods ?? ["calibrated", "likelihood_ratio"]));
  const choosesMethods = select(
    "Intervals",
    [
      { value: false, label: "Quick ones that apply" },
      {
        value: true,
        label: "Those that I choose",
        hint: "Calibrated limits are among them, and take longer. With none ticked, only the estimates are studied.",
      },
    ],
    Boolean(draft.methods),
    { wide: true },
  );
  const estimator = estimatorFields(first, {
    estimators: () => null,
    parameters: () => context().parameters,
    isOneShot: () => testNow().kind === "one_shot",
  });
  const beliefs = when(
    () => estimator.read().prior?.type === "survival_beliefs",
    row({
      belief_variance: number("Variance of drawn beliefs", draft.belief_variance, {
        hint: "Such as 0.01. Each test then draws its own beliefs about the true survival.",
      }),
    }),
  );

  const fields = merged([
    source && mapped(source, (chosen) => (chosen === "own" ? {} : origin.reference)),
    merged(
      [
        when(() => mode() !== "same", titled("The test", test, "card")),
        when(() => mode() === "own", named("truth", titled("The truth", truth, "card"))),
      ],
      "div.columns",
    ),
    titled(
      "What to study",
      merged([
        fitted,
        unread(
          quiet(
            `With no quantity added, ${origin?.noun === "plan" ? "the plan's own" : "every parameter"} is studied.`,
          ),
        ),
        named(
          "quantities",
          mapped(quantities, (chosen) => (chosen.length ? chosen : undefined)),
        ),
        merged(
          [
            inline({
              simulations: number("Simulated tests", draft.simulations ?? 1000, { whole: true, required: true }),
            }),
            unread(choosesMethods),
          ],
          "div.fields",
        ),
        when(choosesMethods.read, methods),
        named(
          "sweep",
          sweepFields(draft.sweep, () => contextOf(truthNow(), testNow().design).parameters),
        ),
        powerFields(draft, tested),
        tucked("Levels, seed and estimator", merged([settings, estimator, beliefs])),
      ]),
      "card",
    ),
  ]);
  const run = async (request) => location.assign(pathOf(await start("studies", request)));
  return form(fields, { "Run the study": run, "Simulate one data set": simulateDataset }).node;
}
