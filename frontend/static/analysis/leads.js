// Where the fitted model cannot answer the likely question, the shortest way to one that can.

import { inline, merged } from "../forms/compose.js";
import { number } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { stressFields } from "../forms/stresses.js";
import { isThermal, subjectsOf, termsOf } from "../forms/terms.js";
import { h, quiet } from "../lib/dom.js";
import { withUnit } from "../lib/format.js";
import { action } from "../lib/loading.js";
import { openFit } from "./question.js";

const FEWEST_FAILURES_FOR_A_SHAPE = 3;

const card = (title, ...content) => h("section.card.lead-on.stack", { "aria-label": title }, h("h2", title), content);
const refit = (dataset, model, question, slot) =>
  openFit({ dataset_id: dataset.id, model, estimator: "mle" }, question, slot);

function coefficientField(term) {
  const { stress, law } = term;
  if (isThermal(term))
    return number(`Activation energy Ea of ${stress} (eV)`, null, {
      wide: true,
      hint: "From similar parts; often 0.7.",
    });
  const hint =
    law === "power" ? "Life ∝ stress to this power, such as −3." : "The change of ln life for one unit of it.";
  return number(`Coefficient of ${stress}`, null, { wide: true, signed: true, hint });
}

/** For data that cannot show how life depends on a stress, or what shape its distribution has. */
export function knownValuesLead({ dataset, datasetOptions: offered, fit = undefined }, question) {
  const { failures, steps } = dataset.summary;
  const model = fit?.model ?? offered.model;
  const isScarce = !fit || failures < FEWEST_FAILURES_FOR_A_SHAPE;
  const unshown = [...offered.single_stresses, ...(!fit || !failures ? offered.terms : [])];
  const given = model.fixed ?? {};
  const wantsSlope = unshown.length > 0 && !unshown.some(({ stress }) => `coef[${stress}]` in given);
  const wantsShape = isScarce && steps === 1 && !model.fixed;
  if (dataset.summary.readings || (!wantsSlope && !wantsShape)) return null;

  const use = (name) => dataset.use_conditions?.[name];
  const stressPart = (term) => {
    const coefficient = coefficientField(term);
    const options = { units: dataset.stress_units, title: (name) => `Use ${name}`, required: false };
    const at = stressFields([term.stress], { [term.stress]: use(term.stress) }, options);
    const { node } = merged([coefficient, at], "div.inline");
    return { node, read: () => ({ term, value: coefficient.read(), at: at.read() }) };
  };
  const parts = unshown.map(stressPart);
  const shape = number("Weibull shape β", model.distribution === "weibull" ? given.shape : null, {
    wide: true,
    hint: isScarce ? "1 is a constant failure rate; above 1 is wear-out. Blank takes 1." : "Blank estimates it.",
  });
  const fields = merged([...parts, inline({ shape })], "div.fields");

  function run(_, slot) {
    const lost = parts.map((part) => part.read()).find(({ value, at }) => value == null && Object.keys(at).length);
    if (lost) return h("p.warning", { role: "alert" }, `To reach another ${lost.term.stress}, give its effect too.`);
    const known = parts.map((part) => part.read()).filter(({ value }) => value != null);
    const fixed = Object.fromEntries(known.map(({ term, value }) => [`coef[${term.stress}]`, value]));
    if (shape.read() != null) fixed.shape = shape.read();
    if (!Object.keys(fixed).length) return h("p.warning", { role: "alert" }, "Enter at least one known value.");
    const isKnown = ({ stress }) => known.some(({ term }) => term.stress === stress);
    const kept = Array.isArray(model.scale) ? model.scale : offered.terms;
    const terms = [...kept.filter((term) => !isKnown(term)), ...known.map(({ term }) => term)];
    const distribution = "shape" in fixed ? "weibull" : isScarce ? "exponential" : model.distribution;
    const chosen = {
      distribution,
      scale: known.length ? terms : model.scale,
      shape: "constant",
      causes: model.causes,
      fixed,
    };
    const at = Object.assign({}, ...known.map((part) => part.at));
    // The mean life is only the exponential's usual question.
    const isOwn = question && (question.requirement || question.quantity.type !== "mean_life");
    const quantity = { ...(isOwn ? question.quantity : { type: "quantile", probability: 0.1 }), step: undefined, at };
    const sides =
      failures || question?.requirement
        ? question?.sides
        : ["rate", "hazard"].includes(quantity.type)
          ? "upper"
          : "lower";
    return refit(dataset, chosen, { ...question, quantity, sides }, slot);
  }

  const names = offered.single_stresses.map(({ stress }) => withUnit(stress, dataset.stress_units[stress]));
  const reasons = [
    !failures && "No unit failed, so the data alone bound life only at the tested condition.",
    failures > 0 && isScarce && "These data are too few to estimate a whole model.",
    names.length > 0 && `Only one level of ${names.join(" and of ")} was tested, which cannot show its effect.`,
    "Give what you know from similar parts. The answer will state it as an assumption.",
  ];
  const title = unshown.length ? "To reach the use condition, add what is known" : "To say more, add what is known";
  return card(title, quiet(reasons.filter(Boolean).join(" ")), form(fields, { "Use these values": run }).node);
}

/** Adds the factor to the model where it is missing, and asks for the ratio of its first two levels' lives. */
export function compareGroups({ dataset, datasetOptions: offered, fit }, question, factor, slot) {
  const { model } = fit;
  const terms = Array.isArray(model.scale) ? model.scale : model.scale === "constant" ? [] : offered.terms;
  const scale = termsOf(terms).some((term) => term.factor === factor) ? terms : [...terms, { factor }];
  const [first, second] = offered.factors[factor];
  const quantity = {
    type: "acceleration_factor",
    at: question.quantity.at,
    factors: { [factor]: first },
    versus_factors: { [factor]: second },
  };
  const fixed = Array.isArray(model.scale) ? model.fixed : model.fixed?.shape && { shape: model.fixed.shape };
  return refit(dataset, { ...model, scale, fixed, ordered: undefined }, { quantity, level: question.level }, slot);
}

/** For data with groups that the model pools. */
export function groupsLead(analysis, question) {
  const modelled = [...subjectsOf(analysis.fit.model).factors, ...Object.keys(analysis.options.factors)];
  const pooled = Object.keys(analysis.datasetOptions.factors).filter((name) => !modelled.includes(name));
  if (!pooled.length) return null;
  const status = h("div");
  const buttons = pooled.map((factor) =>
    action(`Which ${factor} lasts longer?`, status, (slot) => compareGroups(analysis, question, factor, slot)),
  );
  return h("div.stack.tight", h("div.actions", buttons), status);
}
