// The form of a demonstration test: what must be shown, what is known, and what is to be found.

import { dependent, inline, mapped, merged, named, row, titled, unread, when } from "../forms/compose.js";
import { CHANCE, number, radios, select, text } from "../forms/fields.js";
import { distributionField } from "../forms/model.js";
import { namesOf, stressNames } from "../forms/stresses.js";
import { isThermal, lawFields, lawsOf, stressesIn, termsOf } from "../forms/terms.js";
import { hasShape } from "../lib/catalogue.js";
import { h } from "../lib/dom.js";
import { FIT, tidy } from "../lib/format.js";
import { condition, required, whole } from "./shared-fields.js";

const TARGETS = [
  { value: "reliability", label: "A reliability", hint: "The share of units that last a given time in use." },
  { value: "mean_life", label: "A mean life (MTTF)" },
  { value: "failure_rate", label: "A failure rate", hint: "Failures in one unit of time." },
  { value: "fit", label: "A failure rate in FIT", hint: "Failures in 10⁹ hours. All times are then in hours." },
];
const KNOWLEDGE = [
  { value: "nothing", label: "Nothing", hint: "The test then runs as in use." },
  { value: "shape", label: "The shape of its distribution", hint: "A longer test then needs fewer units." },
  { value: "law", label: "The shape, and how stress shortens life", hint: "The test can then be accelerated." },
  { value: "sent", label: "The model as it was sent", hint: "It has parts that the form cannot edit." },
];
const UNKNOWNS = [
  { value: "units", label: "How many units", hint: "For the time that I have." },
  { value: "test_time", label: "How long", hint: "For the units that I have." },
];
const ALLOWANCES = [
  { value: "count", label: "Allow a set number" },
  { value: "risk", label: "Let a good product pass", hint: "Allows as many failures as that needs." },
];
const TEMPERATURE = [{ stress: "temperature", law: "arrhenius", unit: "C" }];

/**
 * A value on the scale of the chosen `target()`. `word` starts its label, and only the field of `given` is filled in.
 * @type {(target: () => string, word: string, given: [string, number | undefined], options: Json) => Control}
 */
function valueField(target, word, [name, value], options) {
  const start = (/** @type {string} */ own) => (own === name ? value : undefined);
  /** @type {Record<string, Control>} */
  const fields = {
    reliability: number(`${word} reliability (%)`, start("reliability"), { ...CHANCE, ...options }),
    mean_life: number(`${word} mean life`, start("mean_life"), options),
    failure_rate: number(`${word} failure rate`, start("failure_rate"), options),
    fit: mapped(
      number(`${word} failure rate (FIT)`, undefined, options),
      (/** @type {number} */ rate) => rate && tidy(rate * FIT),
    ),
  };
  return dependent(target, (/** @type {string} */ chosen) => fields[chosen], undefined);
}

/** @type {(term: Json, known: Json) => Control} A power law is asked for as engineers write it, with n above 0. */
function coefficientField(term, known) {
  const name = `coef[${term.stress}]`;
  const sign = term.law === "power" ? -1 : 1;
  const [label, hint] = isThermal(term)
    ? [`Activation energy Ea of ${term.stress} (eV)`, "Such as 0.7."]
    : sign < 0
      ? [`Exponent n of ${term.stress}`, "Life falls as 1 / stressⁿ."]
      : [`Coefficient of ${term.stress} in ln life`, undefined];
  const field = required(label, known[name] && sign * known[name], { signed: true, wide: true, hint });
  return named(
    name,
    mapped(field, (/** @type {number | undefined} */ value) => value && sign * value),
  );
}

/** @type {(plan: Json) => Control & {isUnknown: () => boolean}} Reads as the `model`, `use` and `test`. */
function knowledgeFields(plan) {
  const model = plan.model ?? { distribution: "weibull" };
  const terms = lawsOf(model.scale);
  const isKept = terms.length < termsOf(model.scale).length || termsOf(model.shape).length > 0;
  const first = !plan.model ? "nothing" : isKept ? "sent" : terms.length ? "law" : "shape";
  const knowledge = radios("What is known about the product's life?", KNOWLEDGE.slice(0, isKept ? 4 : 3), first);
  const is = (/** @type {string[]} */ ...levels) => levels.includes(knowledge.read());

  const distribution = distributionField(model.distribution);
  const shape = required("Shape", model.fixed?.shape, { hint: "Weibull β, or lognormal σ." });
  const startingLaws = terms.length ? terms : TEMPERATURE;
  const ownNames = stressNames(
    startingLaws.map(({ stress }) => ({ name: stress })),
    { fewest: 1 },
  );
  const laws = lawFields(() => namesOf(ownNames.read()), startingLaws, { optional: false });
  const tested = () => stressesIn(is("sent") ? model : { scale: laws.read() });
  const coefficients = dependent(
    () => laws.read().map((/** @type {Json} */ { stress, law }) => ({ stress, law })),
    (/** @type {Json[]} */ now, /** @type {Json} */ known) =>
      merged(
        now.map((term) => coefficientField(term, known)),
        "div.fields",
      ),
    model.fixed ?? {},
  );
  const stresses = merged(
    [condition("use", "Use", plan, tested), condition("test", "Test", plan, tested)],
    "div.fields",
  );
  const shaped = row({ distribution, shape: when(() => hasShape(distribution.read()), shape) });
  const { node } = merged([
    unread(knowledge),
    named(
      "model",
      merged([
        when(() => is("shape", "law"), shaped),
        when(() => is("law"), merged([unread(ownNames), named("scale", laws), named("fixed", coefficients)])),
      ]),
    ),
    when(() => is("law", "sent"), stresses),
  ]);
  function read() {
    if (is("nothing")) return {};
    if (is("sent")) return { model, ...stresses.read() };
    const { distribution: name, ...known } = shaped.read();
    if (is("shape")) return { model: { distribution: name, fixed: known } };
    const fixed = { ...known, ...coefficients.read() };
    return { model: { distribution: name, scale: laws.read(), fixed }, ...stresses.read() };
  }
  return { node, read, isUnknown: () => is("nothing") };
}

/** @type {(plan: Json) => Control} */
export function demonstrationFields(plan) {
  const given = TARGETS.find(({ value }) => plan[value] != null)?.value ?? "reliability";
  const target = select("The target is", TARGETS, given, { wide: true });
  const is = (/** @type {string[]} */ ...names) => names.includes(target.read());
  const value = valueField(target.read, "Target", [given, plan[given]], { required: true });
  const hint = "The time in use. Ten years are 87600 hours.";
  const mission = required("Mission time", plan.mission_time, { hint });
  const averaged = number("Averaged over a time of", given === "failure_rate" ? plan.mission_time : undefined, {
    hint: "Only if the rate changes with age.",
  });
  const life = knowledgeFields(plan);

  const unknown = radios("What should be found?", UNKNOWNS, plan.units ? "test_time" : "units");
  const size = merged([
    unread(unknown),
    when(
      () => unknown.read() === "units",
      row({ test_time: number("Test time", plan.test_time, { hint: "Blank: the mission time." }) }),
    ),
    when(() => unknown.read() === "test_time", row({ units: whole("Units", plan.units, { required: true }) })),
  ]);
  const onlyUnits = unread(h("p.quiet", "The units run for the whole mission time, and the plan says how many."));
  const isFixedTime = () => life.isUnknown() && is("reliability");

  const allowance = select("Failures", ALLOWANCES, plan.producer_risk ? "risk" : "count", { wide: true });
  const good = valueField(target.read, "A good product's", [given, plan.should_pass], {
    required: false,
    wide: true,
    hint: "What you expect of your product. The plan gives its chance of passing.",
  });
  const risk = number("Risk of failing it (%)", plan.producer_risk ?? 0.1, CHANCE);
  const allowed = whole("Allowed failures", plan.allowed_failures, { placeholder: 0 });

  const claim = merged([
    merged(
      [
        unread(target),
        mapped(value, (/** @type {number} */ read) =>
          is("fit") ? { failure_rate: read, time_unit: "hours" } : { [target.read()]: read },
        ),
      ],
      "div.fields",
    ),
    merged(
      [
        when(() => is("reliability"), inline({ mission_time: mission })),
        when(() => is("failure_rate", "fit"), inline({ mission_time: averaged })),
        inline({ confidence: number("Confidence (%)", plan.confidence, CHANCE) }),
        when(
          () => !is("fit"),
          inline({ time_unit: text("Unit of time", plan.time_unit, { hint: "For the labels." }) }),
        ),
      ],
      "div.fields",
    ),
  ]);
  const known = merged([
    life,
    when(
      () => life.isUnknown() && !is("reliability"),
      unread(h("p.quiet", "This target needs a model, so the failure rate is taken to be the same at every age.")),
    ),
  ]);
  const test = merged([
    when(isFixedTime, onlyUnits),
    when(() => !isFixedTime(), size),
    merged(
      [
        unread(allowance),
        when(() => allowance.read() === "count", inline({ allowed_failures: allowed })),
        when(() => allowance.read() === "risk", inline({ producer_risk: risk })),
      ],
      "div.fields",
    ),
    row({ should_pass: good }),
  ]);
  const asked = merged([titled("What must be shown", claim, "card"), titled("The test", test, "card")]);
  return merged([asked, titled("What you know", known, "card")], "div.columns");
}
