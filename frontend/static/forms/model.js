// A model: its distribution, and how its scale and shape follow the stress.

import { catalogue, choicesOf, entry } from "../lib/catalogue.js";
import { dependent, inline, mapped, merged, named, row, unread, when } from "./compose.js";
import { checkbox, numbers, select } from "./fields.js";

const SCALES = [
  { value: "terms", label: "Follows a stress law", hint: "Needed to extrapolate to the use condition." },
  { value: "per_step", label: "Is free in each step", hint: "Assumes no law; exact limits, if lives are exponential." },
  { value: "per_level", label: "Is free at each level", hint: "Assumes no law, and speaks only of the tested levels." },
  { value: "ratios", label: "Has known step ratios", hint: "You know the acceleration from step to step." },
  { value: "constant", label: "Is the same throughout", hint: "Stress has no effect." },
];
const TEMPERATURE_UNITS = [
  { value: "C", label: "°C" },
  { value: "K", label: "K" },
  { value: "F", label: "°F" },
];
const CAUSES = [
  { value: "separate", label: "Model each one", hint: "Competing risks, each with its own parameters." },
  { value: "pooled", label: "Pool them", hint: "A failure is a failure, whatever its cause." },
];

export const termsOf = (part) => (Array.isArray(part) ? part : []);
export const hasShape = (distribution) => entry("distributions", distribution).has_shape;
export const distributionField = (value) =>
  select("Life distribution", choicesOf("distributions"), value, { wide: true });
const scaleKind = (scale) => (Array.isArray(scale) ? "terms" : scale?.ratios ? "ratios" : scale);

function termFields(stress, term, { title, optional }) {
  const none = optional ? [{ value: undefined, label: "No effect", hint: "Left out of the model." }] : [];
  const law = select(`${title} for ${stress}`, [...none, ...choicesOf("stress_laws")], term?.law, { wide: true });
  const unit = select(`${stress} is in`, TEMPERATURE_UNITS, term?.unit);
  const fields = inline({ law, unit: when(() => entry("stress_laws", law.read())?.needs_unit, unit) });
  return mapped(fields, (chosen) => chosen.law && { stress, ...chosen });
}

/** A law for each of `stresses()`. Reads as a list of terms. A stress that is new gets the first law. */
export function lawFields(stresses, terms, { title = "Stress law", optional = true } = {}) {
  let seen = stresses();
  return dependent(
    stresses,
    (names, now) => {
      const renamed = now.find((term) => !names.includes(term.stress)) ?? { law: catalogue.stress_laws[0].name };
      const termOf = (name) => now.find((term) => term.stress === name) ?? (seen.includes(name) ? undefined : renamed);
      const parts = names.map((name) => termFields(name, termOf(name), { title, optional }));
      seen = names;
      return { ...merged(parts, "div.fields"), read: () => parts.map((part) => part.read()).filter(Boolean) };
    },
    terms,
  );
}

/** `scales` are the forms of scale on offer, and `terms` the laws to start from if the model has none. */
export function modelFields(model, { scales, stresses, terms = [], separableCauses = false }) {
  const distribution = distributionField(model.distribution);
  const offered = SCALES.filter(({ value }) => !scales || scales.includes(value) || value === scaleKind(model.scale));
  const kind = select("Life (the scale)", offered, scaleKind(model.scale), { wide: true });
  const laws = lawFields(stresses, Array.isArray(model.scale) ? model.scale : terms);
  const ratios = numbers("Each step's life, relative to the first", model.scale?.ratios, {
    required: true,
    hint: "Such as 1 0.4.",
  });
  const shapeVaries = checkbox("The shape also depends on stress", termsOf(model.shape).length);
  const shapeTerms = Array.isArray(model.shape) ? model.shape : stresses().map((stress) => ({ stress, law: "linear" }));
  const shapeLaws = lawFields(stresses, shapeTerms, { title: "Shape law" });
  const causes = separableCauses && select("Causes of failure", CAUSES, model.causes, { wide: true });
  const mayVary = () => hasShape(distribution.read()) && stresses().length > 0;

  const { node } = merged([
    row({ distribution, kind: offered.length > 1 && kind, causes }),
    when(() => kind.read() === "terms", named("scale", laws)),
    when(() => kind.read() === "ratios", row({ ratios })),
    when(mayVary, merged([unread(shapeVaries), when(shapeVaries.read, named("shape", shapeLaws))])),
  ]);
  const orConstant = (chosen) => (chosen.length ? chosen : "constant");
  const read = () => ({
    distribution: distribution.read(),
    scale: { terms: orConstant(laws.read()), ratios: { ratios: ratios.read() ?? [] } }[kind.read()] ?? kind.read(),
    shape: orConstant(mayVary() && shapeVaries.read() ? shapeLaws.read() : []),
    causes: causes ? causes.read() : (model.causes ?? "separate"),
  });
  return { node, read };
}
