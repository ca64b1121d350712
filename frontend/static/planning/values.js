// What is believed about life before the test: lives in engineers' terms, a model's parameters, or a fit.

import { dependent, mapped, merged, named, row, tucked, unread, when } from "../forms/compose.js";
import { checkbox, checkboxes, number, radios, text } from "../forms/fields.js";
import { column, editableTable } from "../forms/lists.js";
import { distributionField } from "../forms/model.js";
import { causesIn, estimatesOf, parameterFields, parametersOf } from "../forms/parameters.js";
import { namesOf, stressColumns, stressNames, unitsOf } from "../forms/stresses.js";
import { lawFields, lawsOf, stressesIn, termsOf } from "../forms/terms.js";
import { hasShape } from "../lib/catalogue.js";
import { h, link } from "../lib/dom.js";

const SOURCES = [
  { value: "fit", label: "A fit", hint: "The estimates from your earlier test." },
  { value: "sent", label: "As they were sent", hint: "This model has parts that the form cannot edit." },
  {
    value: "lives",
    label: "Lives that I expect",
    hint: "At two stresses: the mean life, or the share failed by a time.",
  },
  { value: "parameters", label: "A model's parameters", hint: "Such as an intercept and an activation energy." },
];
const KNOWN = "What is already known";

/** @type {(names: string[], count: number, lives: Json[]) => Control} If fewer are needed, the last are kept. */
function livesTable(names, count, lives) {
  return editableTable(
    [
      ...stressColumns(names),
      column("mean_life", "Mean life", (label, life) => number(label, life.mean_life)),
      column("time", "or: by this time", (label, life) => number(label, life.time)),
      column("probability", "this % has failed", (label, life) => number(label, life.probability, { percent: true })),
    ],
    lives.slice(-count),
    { noun: "life", fewest: count, fixed: true },
  );
}

/** @type {(values: Json, model: Json, names: () => string[]) => Control} */
function livesFields(values, model, names) {
  const known = values.fixed ?? {};
  const distribution = distributionField(model.distribution);
  const isShaped = () => hasShape(distribution.read());
  const shape = number("Shape", values.shape ?? known.shape, { required: true, hint: "Weibull β, or lognormal σ." });
  const laws = lawFields(names, lawsOf(model.scale), { optional: false });
  const knowsShape = checkbox("The shape is known", "shape" in known, "The test need not estimate it.");
  /** @type {(list: Json[], now: Json) => Control} */
  const slopeFields = (list, now) => {
    const options = { signed: true, wide: true, hint: "Blank if the test is to estimate it." };
    return row(Object.fromEntries(list.map(({ name, label }) => [name, number(label, now[name], options)])));
  };
  const slopes = dependent(
    () => parametersOf({ distribution: "exponential", scale: laws.read() }).slice(1),
    slopeFields,
    known,
  );
  const fixed = mapped(merged([when(isShaped, unread(knowsShape)), slopes]), (/** @type {Json} */ given) => {
    const all = isShaped() && knowsShape.read() ? { ...given, shape: shape.read() } : given;
    return Object.keys(all).length ? all : undefined;
  });
  const lives = dependent(
    () => [names(), names().length + 1 - Object.keys(slopes.read()).length],
    (/** @type {[string[], number]} */ [stresses, count], /** @type {Json[]} */ now) =>
      livesTable(stresses, Math.max(count, 1), now),
    values.lives ?? [],
  );
  return merged([
    row({ distribution, shape: when(isShaped, shape) }),
    named("laws", laws),
    tucked(KNOWN, named("fixed", fixed), Boolean(values.fixed)),
    named("lives", lives),
  ]);
}

/** @type {(laws: Json[]) => Json[]} The product of each pair. */
const interactionsOf = (laws) =>
  laws.flatMap((first, index) => laws.slice(index + 1).map((second) => ({ product: [first, second] })));

/** @type {(model: Json, parameters: Json, names: () => string[], allowsCauses: boolean) => Control} */
function valuesFields(model, parameters, names, allowsCauses) {
  const distribution = distributionField(model.distribution);
  const laws = lawFields(names, lawsOf(model.scale));
  const hasProducts = termsOf(model.scale).length > lawsOf(model.scale).length;
  const interacts = checkbox("The stresses interact", hasProducts, "Adds the product of each pair.");
  const mayVary = () => hasShape(distribution.read());
  const shapeVaries = checkbox("The shape also depends on stress", termsOf(model.shape).length, undefined);
  const linear = names().map((stress) => ({ stress, law: "linear" }));
  const shapeLaws = lawFields(names, termsOf(model.shape).length ? model.shape : linear, { title: "Shape law" });
  const causeNames = text("Causes of failure", causesIn(parameters).join(", "), {
    wide: true,
    hint: "If several compete: their names, with commas between.",
  });
  const causes = () =>
    allowsCauses
      ? [
          ...new Set(
            causeNames
              .read()
              ?.split(/\s*,\s*/)
              .filter(Boolean),
          ),
        ]
      : [];
  const chosen = () => ({
    distribution: distribution.read(),
    scale: [...laws.read(), ...(interacts.read() ? interactionsOf(laws.read()) : [])],
    shape: mayVary() && shapeVaries.read() && shapeLaws.read().length ? shapeLaws.read() : "constant",
  });
  const entered = parameterFields(() => parametersOf(chosen()), withKnown(parameters, model.fixed), causes);
  const known = dependent(
    () => parametersOf(chosen()).map(({ name, label }) => ({ value: name, label: `Known: ${label}` })),
    (/** @type {any[]} */ choices, /** @type {string[]} */ now) =>
      checkboxes("The test need not estimate these", choices, now),
    Object.keys(model.fixed ?? Object.values(model.by_cause ?? {})[0]?.fixed ?? {}),
  );
  const { node } = merged([
    named(
      "model",
      merged([
        row({ distribution, causes: allowsCauses && causeNames }),
        named("scale", laws),
        when(() => laws.read().length > 1, unread(interacts)),
        when(mayVary, merged([unread(shapeVaries), when(shapeVaries.read, named("shape", shapeLaws))])),
      ]),
    ),
    named("parameters", entered),
    tucked(KNOWN, unread(known), known.read().length > 0),
  ]);
  /** @type {(values: Json) => Json} */
  const fixedIn = (values) => ({ fixed: Object.fromEntries(known.read().map((name) => [name, values[name]])) });
  function read() {
    const values = entered.read();
    if (!known.read().length) return { model: chosen(), parameters: values };
    const byCause = { by_cause: Object.fromEntries(causes().map((cause) => [cause, fixedIn(values[cause])])) };
    return { model: { ...chosen(), ...(causes().length ? byCause : fixedIn(values)) }, parameters: values };
  }
  return { node, read };
}

/** @type {(parameters: Json, fixed?: Json) => Json} A request may leave out the values that its model fixes. */
function withKnown(parameters, fixed = {}) {
  const causes = causesIn(parameters);
  if (!causes.length) return { ...fixed, ...parameters };
  return Object.fromEntries(causes.map((cause) => [cause, { ...fixed, ...parameters[cause] }]));
}

/** @type {(values: Json, model: Json) => boolean} Whether the fields would give these values back unchanged. */
function isEditable(values, model) {
  const products = termsOf(model.scale).filter((term) => !term.stress);
  if (values.lives) return !products.length && !("intercept" in (values.fixed ?? {}));
  const written = (/** @type {Json[]} */ terms) =>
    terms.map(({ product }) => product?.map(({ stress, law, unit }) => [stress, law, unit])).join(";");
  const own = Object.values(model.by_cause ?? {});
  const fixedAlike = new Set(own.map(({ fixed }) => Object.keys(fixed ?? {}).join())).size === 1;
  const differOnlyInValues =
    fixedAlike &&
    !model.fixed &&
    own.length === causesIn(values.parameters ?? {}).length &&
    own.every(({ distribution, scale, shape }) => !(distribution || scale || shape));
  return (
    (!products.length || written(products) === written(interactionsOf(lawsOf(model.scale)))) &&
    termsOf(model.shape).length === lawsOf(model.shape).length &&
    (!own.length || differOnlyInValues)
  );
}

/**
 * Reads as planning values. `fit` is the one on offer, if any.
 * @param {Json} values
 * @param {Json | undefined} fit
 * @param {boolean} allowsCauses
 * @returns {Control & {stresses: () => Stress[], causes: () => string[], isFromFit: () => boolean}}
 */
export function planningValueFields(values, fit, allowsCauses) {
  const model = values.model ?? (values.laws ? { distribution: values.distribution, scale: values.laws } : fit?.model);
  const isKept = !values.fit_id && !isEditable(values, model);
  const first = values.fit_id ? "fit" : isKept ? "sent" : values.lives ? "lives" : "parameters";
  const offered = SOURCES.filter(({ value }) => (value !== "fit" || fit) && (value !== "sent" || isKept));
  const source = radios("Take the planning values from", offered, first);
  const ownNames = stressNames(stressesIn(model), { fewest: 1 });
  /** @type {() => string[]} */
  const names = () => namesOf(ownNames.read());
  const is = (/** @type {string} */ name) => () => source.read() === name;
  const estimates = fit ? estimatesOf(fit) : {};
  const fitted = fit && unread(h("p", "The fit: ", link(`/fits/${fit.id}`, fit.description)));
  const control = merged([
    unread(source),
    fit &&
      when(
        is("fit"),
        mapped(fitted, () => ({ fit_id: fit.id })),
      ),
    when(is("sent"), { node: h("div"), read: () => values }),
    when(() => is("lives")() || is("parameters")(), unread(ownNames)),
    when(is("lives"), livesFields(values, model, names)),
    when(is("parameters"), valuesFields(model, values.parameters ?? estimates, names, allowsCauses)),
  ]);
  function stresses() {
    if (is("fit")() || is("sent")()) return stressesIn(is("fit")() ? fit?.model : model);
    const entered = control.read();
    const units = unitsOf(stressesIn(entered.model ?? { scale: entered.laws }));
    return names().map((name) => ({ name, unit: units[name] }));
  }
  return {
    ...control,
    stresses,
    causes: () => causesIn(is("fit")() ? estimates : (control.read().parameters ?? {})),
    isFromFit: is("fit"),
  };
}
