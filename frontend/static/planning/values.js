// What is believed about life before the test: lives in engineers' terms, a model's parameters, or a fit.

import { h, link } from "../lib/dom.js";
import { dependent, mapped, merged, named, row, unread, when } from "../forms/compose.js";
import { number, radios } from "../forms/fields.js";
import { column, editableTable } from "../forms/lists.js";
import { distributionField, hasShape, lawFields, modelFields, termsOf } from "../forms/model.js";
import { estimatesOf, parameterFields, parametersOf } from "../forms/parameters.js";
import { stressColumns, stressNames } from "../forms/stresses.js";

const SOURCES = [
  { value: "fit", label: "A fit", hint: "The estimates from your earlier test." },
  {
    value: "lives",
    label: "Lives that I expect",
    hint: "At two stresses: the mean life, or the share failed by a time.",
  },
  { value: "parameters", label: "A model's parameters", hint: "Such as an intercept and an activation energy." },
];

const stressesIn = (model) => [
  ...new Set([...termsOf(model.scale), ...termsOf(model.shape)].map(({ stress }) => stress)),
];

function livesTable(names, lives) {
  return editableTable(
    [
      ...stressColumns(names),
      column("mean_life", "Mean life", (label, life) => number(label, life.mean_life)),
      column("time", "or: by this time", (label, life) => number(label, life.time)),
      column("probability", "this % has failed", (label, life) => number(label, life.probability, { percent: true })),
    ],
    lives.slice(0, names.length + 1),
    { noun: "life", fewest: names.length + 1, fixed: true },
  );
}

function livesFields(values, model, names) {
  const distribution = distributionField(model.distribution);
  const shape = number("Shape", values.shape, { required: true, hint: "Weibull β, or lognormal σ." });
  return merged([
    row({ distribution, shape: when(() => hasShape(distribution.read()), shape) }),
    named("laws", lawFields(names, model.scale, { optional: false })),
    named("lives", dependent(names, livesTable, values.lives ?? [])),
  ]);
}

function valuesFields(model, parameters, names) {
  const chosen = modelFields(model, { scales: ["terms"], stresses: names });
  return merged([
    named("model", chosen),
    named(
      "parameters",
      parameterFields(() => parametersOf(chosen.read()), parameters),
    ),
  ]);
}

/** Reads as planning values, and `stresses()` names their stresses. `fit` is the one on offer, if any. */
export function planningValueFields(values, fit) {
  const model = values.model ?? (values.laws ? { distribution: values.distribution, scale: values.laws } : fit.model);
  const first = values.fit_id ? "fit" : values.lives ? "lives" : "parameters";
  const source = radios("Take the planning values from", SOURCES.slice(fit ? 0 : 1), first);
  const ownNames = stressNames(
    stressesIn(model).map((name) => ({ name })),
    { fewest: 1 },
  );
  const names = () => ownNames.read().map(({ name }) => name);
  const is = (name) => () => source.read() === name;
  const fitted = fit && unread(h("p", "The fit: ", link(`/fits/${fit.id}`, fit.description)));
  const control = merged([
    unread(source),
    fit &&
      when(
        is("fit"),
        mapped(fitted, () => ({ fit_id: fit.id })),
      ),
    when(() => source.read() !== "fit", unread(ownNames)),
    when(is("lives"), livesFields(values, model, names)),
    when(is("parameters"), valuesFields(model, values.parameters ?? (fit ? estimatesOf(fit) : {}), names)),
  ]);
  return { ...control, stresses: () => (source.read() === "fit" ? stressesIn(fit.model) : names()) };
}
