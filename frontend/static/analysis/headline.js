// The question at the top of an analysis, and its answer in a sentence.

import { dependent, inline, mapped, merged, when } from "../forms/compose.js";
import { CHANCE, number } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { comparesGroups, methodField, quantityFields, sidesField } from "../forms/quantity.js";
import { requirementFields, sideOf } from "../forms/requirement.js";
import { patch } from "../lib/api.js";
import { finished, reuse } from "../lib/computations.js";
import { fill, h, quiet } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { warnings } from "../lib/help.js";
import { action, load } from "../lib/loading.js";
import { answerView } from "../results/intervals.js";
import { testedLevels } from "./context.js";
import { generalWarnings } from "./estimates-tab.js";
import { groupsLead } from "./leads.js";
import { limitsRequestOf, questionBehind } from "./question.js";

const SLOW =
  "These limits take a while. For a quicker and rougher answer, cancel, and choose the method Likelihood ratio.";
// The most for which the plots can follow the answer.
const MOST_REPLICATES = 100_000;

const isTested = ({ dataset, options }, at) =>
  testedLevels(dataset).some((level) => options.stresses.every((name) => level[name] === at[name]));
const isRemembered = ({ dataset }, at) =>
  Object.entries(at).every(([name, value]) => dataset.use_conditions?.[name] === value);

async function remember({ dataset }, at) {
  const changed = await patch(`/datasets/${dataset.id}`, { use_conditions: { ...dataset.use_conditions, ...at } });
  dataset.use_conditions = changed.use_conditions;
}

/** Says whether the answer is about the condition of use. */
function conditionAdvice(analysis, { quantity }) {
  const { datasetOptions, options, context } = analysis;
  if (quantity.type === "parameter" || comparesGroups(quantity)) return null;
  if (options.needs_step && datasetOptions.terms.length)
    return quiet("To reach a use condition that was not tested, choose a stress law under Model.");
  if (!quantity.at || !context.hasLaw) return null;
  if (isRemembered(analysis, quantity.at)) return quiet("This is the use condition, kept with the data set.");
  if (isTested(analysis, quantity.at) && !analysis.dataset.use_conditions)
    return h("p.question", "This is a tested condition. Enter the condition of use below, and press Update.");
  const [node, status] = [h("div.quiet"), h("div")];
  const keep = async () => {
    await remember(analysis, quantity.at);
    fill(node, "This is now the use condition, kept with the data set.");
  };
  return fill(node, action("Keep this as the use condition", status, keep, "plain"), status);
}

/** Named as in the request for limits, so that its faults find their fields. */
function questionFields(question, { context, options }, needsTarget) {
  const listed = (control) => mapped(control, (value) => [value]);
  const quantity = quantityFields(question.quantity, context, "div.inline");
  const type = () => quantity.read().type;
  const requirement = requirementFields(question.requirement, type, context.timeUnit, needsTarget);
  const method = dependent(type, (chosen, now) => methodField(options.methods[chosen], now), question.method);
  const fields = merged([
    merged([inline({ quantities: listed(quantity) })], "div.fields"),
    merged(
      [
        inline({
          levels: listed(number("Confidence (%)", question.level, CHANCE)),
          sides: when(() => !needsTarget && !requirement.read(), sidesField(question.sides)),
          requirement,
          methods: listed(method),
        }),
      ],
      "div.fields",
    ),
  ]);
  return mapped(fields, (request) =>
    questionBehind({
      request: { ...request, sides: request.requirement ? sideOf(request.requirement) : request.sides },
    }),
  );
}

/** Where the replays' own error could turn a verdict, offers to halve that error. */
function moreReplays({ answers: [{ requirement }], intervals }, question, askAgain) {
  const calibration = intervals.find((row) => row.calibration)?.calibration;
  if (requirement?.margin == null || !calibration) return null;
  const error = calibration[`${sideOf(question.requirement)}_error`];
  const replicates = 4 * calibration.replicates;
  if (!(Math.abs(requirement.margin) < 2 * error) || replicates > MOST_REPLICATES) return null;
  const status = h("div.stack.tight");
  const run = (slot) => askAgain({ ...question, replicates }, slot);
  return [h("div", action(`Settle it with ${count(replicates)} replays`, status, run)), status];
}

/** A ratio of two groups' lives comes with the test of their factor. */
function factorTests({ fit, options }, { quantity }) {
  if (!comparesGroups(quantity) || !options.tests.includes("factor_effect")) return null;
  return Object.keys(quantity.versus_factors).map((factor) => {
    const slot = h("div");
    load(slot, async () => {
      const test = await finished(reuse("tests", { test: "factor_effect", factor }, fit.id), slot);
      return h("p", `Is life the same for every ${factor}? `, test.conclusion);
    });
    return slot;
  });
}

/**
 * `onAnswer(question, answer)` is called with each answer; and with none if the first one is slow, or is refused.
 * @param {import("./question.js").Question} first
 */
export function headline(analysis, first, onAnswer, needsTarget = false) {
  const { fit, dataset, context } = analysis;
  const answerSlot = h("div.stack.tight", { "aria-live": "polite" }, h("p.answer.waiting", "Working…"));
  const ofFit = [...dataset.warnings, ...generalWarnings(fit)];
  let hasMovedOn = false;

  async function ask(question, slot) {
    const begun = await reuse("intervals", limitsRequestOf(question), fit.id);
    if (question === first && begun.status !== "done") onAnswer(first);
    const progress = h("div");
    if (begun.status !== "done") fill(slot, progress, quiet(SLOW));
    const answer = await finished(begun, progress);
    if (question !== first) hasMovedOn = true;
    else if (hasMovedOn) return [...answerSlot.children];
    const { at } = question.quantity;
    if (at && context.hasLaw && !dataset.use_conditions && !isTested(analysis, at)) await remember(analysis, at);
    onAnswer(question, answer);
    const [own] = answer.answers;
    const isSaid = ({ code, message }) =>
      own.warnings.some((each) => each.message === message) ||
      (code === "factor_ignored" && own.warnings.some((each) => each.code === code));
    return [
      answerView(answer, own, moreReplays(answer, question, Update)),
      factorTests(analysis, question),
      warnings([...answer.warnings, ...ofFit].filter((caution) => !isSaid(caution))),
      groupsLead(analysis, question),
      conditionAdvice(analysis, question),
      needsTarget && !question.requirement && h("p.question", "Enter the target below, and press Update."),
    ];
  }

  const Update = async (question, slot) => void fill(answerSlot, await ask(question, slot));
  load(answerSlot, (slot) =>
    ask(first, slot).catch((problem) => {
      if (hasMovedOn) return [...answerSlot.children];
      onAnswer(first);
      throw problem;
    }),
  );
  const fields = questionFields(first, analysis, needsTarget);
  return h(
    "section.card.accent.stack",
    { "aria-label": "The answer" },
    answerSlot,
    form(fields, { Update }, "fields.asking").node,
  );
}
