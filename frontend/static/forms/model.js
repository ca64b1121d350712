// A model: its distribution, how its scale and shape follow the conditions, and what is known of it.

import { choicesOf, hasShape } from "../lib/catalogue.js";
import { quiet } from "../lib/dom.js";
import { mapped, merged, named, row, titled, tucked, unread, when } from "./compose.js";
import { checkbox, checkboxes, numbers, select } from "./fields.js";
import { knownFields } from "./known.js";
import { parametersOf } from "./parameters.js";
import { factorFields, lawFields, productFields, termsOf } from "./terms.js";

/**
 * @typedef {object} ModelOffer
 * @property {() => string[]} stresses
 * @property {string[]} [scales] The forms of scale on offer. Default: all.
 * @property {import("./terms.js").Term[]} [terms] The laws to start from, if the model has none.
 * @property {import("./terms.js").Term[]} [singles] Stresses with one level, whose coefficients must be known.
 * @property {() => Record<string, string[]>} [factors]
 * @property {boolean} [wider] Whether to offer products, and the departures from one plain distribution.
 * @property {import("./parameters.js").Test} [test] With it, parameters may be known.
 * @property {import("./degradation.js").Readings} [readings] Of degradation data.
 * @property {string[]} [causes] Those that may be modelled each by itself.
 */

const SCALES = [
  { value: "terms", label: "Follows a stress law", hint: "Needed to extrapolate to the use condition." },
  { value: "per_step", label: "Is free in each step", hint: "Assumes no law; exact limits, if lives are exponential." },
  { value: "per_level", label: "Is free at each level", hint: "Assumes no law, and speaks only of the tested levels." },
  { value: "ratios", label: "Has known step ratios", hint: "You know the acceleration from step to step." },
  { value: "constant", label: "Is the same throughout", hint: "Stress has no effect." },
];
const CAUSES = [
  { value: "separate", label: "Model each one", hint: "Competing risks, each with its own parameters." },
  { value: "pooled", label: "Pool them", hint: "A failure is a failure, whatever its cause." },
];
export const EXTENSIONS = [
  { value: "susceptible_fraction", label: "Only some units can fail", hint: "A defect that the others do not have." },
  { value: "threshold", label: "A failure-free time", hint: "No unit fails before a threshold." },
  { value: "populations", label: "Two populations", hint: "Weak and strong units, each with its own life." },
];

export const distributionField = (value) =>
  select("Life distribution", choicesOf("distributions"), value, { wide: true });

const orConstant = (terms) => (terms.length ? terms : "constant");

function scaleKind(scale) {
  if (Array.isArray(scale)) return "terms";
  return scale?.ratios ? "ratios" : scale?.levels_of ? "levels_of" : scale;
}

/** Reads as a list of terms. */
function termsFields(terms, offer, subject) {
  const { stresses, factors = () => ({}), wider = false } = offer;
  const suggested = [...(offer.terms ?? []), ...(offer.singles ?? [])];
  const laws = lawFields(stresses, terms, { title: subject === "Life" ? "Stress law" : "Shape law", suggested });
  const groups = factorFields(factors, terms, subject);
  const simple = () => [...laws.read(), ...groups.read()];
  const products = wider && productFields(simple, terms);
  return {
    node: merged([laws, groups, products]).node,
    read: () => [...simple(), ...(products ? products.read() : [])],
  };
}

function scaleChoices(model, { scales = undefined, stresses, factors = undefined }) {
  const isOffered = ({ value }) => !scales || scales.includes(value) || value === scaleKind(model.scale);
  const hasOnlyFactors = factors && Object.keys(factors()).length > 0 && !stresses().length;
  const byGroup = { value: "terms", label: "Differs between groups", hint: "Such as suppliers or materials." };
  const levels = model.scale?.levels_of;
  return [
    ...SCALES.filter(isOffered).map((choice) => (choice.value === "terms" && hasOnlyFactors ? byGroup : choice)),
    ...(levels ? [{ value: "levels_of", label: `Is free for each ${levels.join(", ")}` }] : []),
  ];
}

/**
 * How life follows the conditions. Reads as a model's `scale`. The choice of its form is `kind`, if there is a choice.
 * @param {ModelOffer} offer
 */
export function scaleFields(model, offer) {
  const { factors = () => ({}), terms = [], singles = [] } = offer;
  const offered = scaleChoices(model, offer);
  const kind = select("Life (the scale)", offered, scaleKind(model.scale), { wide: true });
  const firstTerms = terms.length ? terms : [...singles, ...Object.keys(factors()).map((factor) => ({ factor }))];
  const laws = termsFields(Array.isArray(model.scale) ? model.scale : firstTerms, offer, "Life");
  const ratios = numbers("Each step's life, relative to the first", model.scale?.ratios, {
    required: true,
    hint: "Such as 1 0.4.",
  });
  const { node } = merged(
    [when(() => kind.read() === "terms", named("scale", laws)), when(() => kind.read() === "ratios", row({ ratios }))],
    "div.inline",
  );
  const scales = () => ({
    terms: orConstant(laws.read()),
    ratios: { ratios: ratios.read() ?? [] },
    levels_of: model.scale,
  });
  return { node, kind: offered.length > 1 && kind, read: () => scales()[kind.read()] ?? kind.read() };
}

/** What a cause may have of its own. Reads as {distribution, scale, shape}, and `more` joins the first row. */
function lawOfLife(model, offer, more = {}) {
  const { stresses, factors = () => ({}), singles = [] } = offer;
  const distribution = distributionField(model.distribution);
  const scale = scaleFields(model, offer);
  const varied = () => stresses().filter((stress) => !singles.some((term) => term.stress === stress));
  const shapeVaries = checkbox(
    `The shape also depends on ${varied().length || !Object.keys(factors()).length ? "stress" : "the group"}`,
    termsOf(model.shape).length,
  );
  const shapeTerms = Array.isArray(model.shape) ? model.shape : varied().map((stress) => ({ stress, law: "linear" }));
  const shapeLaws = termsFields(shapeTerms, { ...offer, stresses: varied }, "The shape");
  const mayVary = () => hasShape(distribution.read()) && varied().length + Object.keys(factors()).length > 0;

  const { node } = merged([
    row({ distribution, kind: scale.kind, ...more }),
    scale,
    when(mayVary, merged([unread(shapeVaries), when(shapeVaries.read, named("shape", shapeLaws))])),
  ]);
  const read = () => ({
    distribution: distribution.read(),
    scale: scale.read(),
    shape: orConstant(mayVary() && shapeVaries.read() ? shapeLaws.read() : []),
  });
  return { node, read };
}

function extensionFields(model) {
  const given = EXTENSIONS.map(({ value }) => value).filter((name) => model[name] === true || model[name] === 2);
  const chosen = checkboxes("The model also has", EXTENSIONS, given);
  const fields = (names) => Object.fromEntries(names.map((name) => [name, name === "populations" ? 2 : true]));
  return tucked("When one distribution does not fit", mapped(chosen, fields), given.length > 0);
}

/** Reads as {by_cause?}. `extensions()` are those that all causes share. */
function causeFields(model, offer, extensions) {
  const parts = offer.causes.map((cause) => {
    const own = model.by_cause?.[cause];
    const differs = checkbox(`A model of its own for ${cause}`, own);
    const law = lawOfLife({ ...model, ...own }, offer);
    const known = knownFields(() => parametersOf({ ...law.read(), ...extensions() }, offer.test), own?.fixed);
    const fields = titled(`Cause: ${cause}`, merged([law, known]), "item");
    return merged([unread(differs), named(cause, when(differs.read, fields))]);
  });
  const all = mapped(merged(parts), (chosen) => (Object.keys(chosen).length ? chosen : undefined));
  return tucked("Another model for one cause", named("by_cause", all), Boolean(model.by_cause));
}

/** @param {ModelOffer} offer */
export function modelFields(model, offer) {
  const { causes = [], singles = [], test, wider } = offer;
  const handling = causes.length > 0 && select("Causes of failure", CAUSES, model.causes, { wide: true });
  const law = lawOfLife(model, offer, { causes: handling });
  const handled = () => (handling ? handling.read() : (model.causes ?? "separate"));
  const ordered = checkbox("Life may not grow from one to the next", model.ordered, "An order restriction.");
  const hasLevels = () => wider && ["per_step", "per_level", "levels_of"].includes(scaleKind(law.read().scale));
  const extensions = wider && extensionFields(model);
  const extended = () => (extensions ? extensions.read() : {});
  const parameters = () => parametersOf({ ...law.read(), ...extended() }, test);
  const advice = "A value that you give is taken as certain. With known values, one stress level or no failure can do.";

  return merged([
    mapped(law, (chosen) => ({ ...chosen, causes: handled() })),
    when(
      hasLevels,
      named(
        "ordered",
        mapped(ordered, (chosen) => chosen || undefined),
      ),
    ),
    test &&
      titled("Known values", merged([knownFields(parameters, model.fixed, singles), unread(quiet(advice))]), "item"),
    extensions,
    test && causes.length > 1 && when(() => handled() === "separate", causeFields(model, offer, extended)),
  ]);
}
