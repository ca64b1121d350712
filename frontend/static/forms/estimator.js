// How to estimate, and for Bayes, what is believed beforehand.

import { choicesOf } from "../lib/catalogue.js";
import { quiet } from "../lib/dom.js";
import { dependent, mapped, merged, named, row, titled, unread, when } from "./compose.js";
import { number, numbers, select } from "./fields.js";
import { editableTable, column } from "./lists.js";

const PRIORS = [
  { value: "normal", label: "Rough values of parameters", hint: "Those that you leave out stay flat." },
  { value: "survival_beliefs", label: "Beliefs about survival", hint: "Ling's prior, for exponential lives." },
];

export const seedField = (seed) => number("Seed", seed, { whole: true, hint: "Blank draws a new one." });

function normalPriors(parameters, given) {
  const choices = parameters.map(({ label }, index) => ({ value: index, label }));
  const indexOf = ({ name, cause }) => parameters.findIndex((each) => each.name === name && each.cause == cause);
  const columns = [
    column("index", "Parameter", (label, prior) => select(label, choices, indexOf(prior))),
    column("mean", "Likely value", (label, { mean }) => number(label, mean, { signed: true, required: true })),
    column("standard_deviation", "Standard deviation", (label, prior) =>
      number(label, prior.standard_deviation, { required: true }),
    ),
  ];
  const editor = editableTable(
    columns,
    given.filter((prior) => indexOf(prior) >= 0),
    { noun: "prior", fewest: 0 },
  );
  const stated = ({ index, ...values }) => ({
    name: parameters[index]?.name,
    cause: parameters[index]?.cause,
    ...values,
  });
  return mapped(editor, (rows) => rows.map(stated));
}

function priorFields(prior, { parameters, isOneShot }) {
  const type = dependent(
    isOneShot,
    (oneShot, now) => select("Kind of prior", PRIORS.slice(0, oneShot ? 2 : 1), now, { wide: true }),
    prior?.type,
  );
  const beliefs = numbers("Chance of survival in each group (%)", prior?.beliefs, {
    percent: true,
    hint: "In the order of the rows. Blank takes the observed shares.",
  });
  return titled(
    "Prior",
    merged([
      row({ type }),
      when(
        () => type.read() === "normal",
        merged([
          named("parameters", dependent(parameters, normalPriors, prior?.parameters ?? [])),
          unread(quiet("With no prior added, every parameter is flat.")),
        ]),
      ),
      when(() => type.read() === "survival_beliefs", row({ beliefs })),
    ]),
    "item",
  );
}

/**
 * Reads as {estimator, prior?}, and `isBayes()` says which it is. All of `context` are functions:
 * the `estimators` that apply, the model's `parameters`, and `isOneShot`.
 */
export function estimatorFields({ estimator, prior }, context) {
  const offer = (names, now) => select("Estimator", choicesOf("estimators", names), now, { wide: true });
  const chosen = dependent(context.estimators, offer, estimator);
  const isBayes = () => chosen.read() === "bayes";
  return {
    ...merged([row({ estimator: chosen }), when(isBayes, named("prior", priorFields(prior, context)))]),
    isBayes,
  };
}
