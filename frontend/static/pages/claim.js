// The failure rate at use that an operating-life test supports, from a few typed numbers.

import { openFit } from "../analysis/question.js";
import { merged, row, titled, when } from "../forms/compose.js";
import { CHANCE, number, numbers, select } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { Problem, post, remove } from "../lib/api.js";
import { h, heading, link, quiet } from "../lib/dom.js";
import { count, plural } from "../lib/format.js";
import { startPage } from "../lib/loading.js";

const ABSOLUTE_ZERO = -273.15;
const METHODS = [
  { value: "chi_square", label: "Chi-square", hint: "Conservative, and what data sheets quote." },
  { value: "recommended", label: "Recommended", hint: "The best limits that apply." },
];

function check({ units, hours, failures = [], test, use }) {
  const faults = [
    !units && { field: "units", message: "At least one part must have been tested." },
    !hours && { field: "hours", message: "The test must have lasted some time." },
    failures.length > units && { field: "failures", message: "More parts failed than were tested." },
    failures.some((time) => !time || time > hours) && { field: "failures", message: "Each must lie within the test." },
    ...Object.entries({ test, use }).map(
      ([field, celsius]) => celsius <= ABSOLUTE_ZERO && { field, message: "This is below absolute zero." },
    ),
  ].filter(Boolean);
  if (faults.length) throw new Problem({ title: "Check the entries", detail: faults[0].message, errors: faults });
}

async function claim(entered, slot) {
  check(entered);
  const { units, hours, failures = [], test, use, energy, level, method } = entered;
  const stress = { temperature: test };
  const survivors = { time: hours, status: "survived", count: units - failures.length };
  const dataset = await post("/datasets", {
    name: `${plural(units, "part")} for ${count(hours)} h at ${test} °C`,
    kind: "failure_times",
    time_unit: "h",
    stress_units: { temperature: "°C" },
    design: { units, steps: [{ end: hours, stress }] },
    observations: [...failures.map((time) => ({ time })), ...(survivors.count ? [survivors] : [])],
  });
  const model = {
    distribution: "exponential",
    scale: [{ stress: "temperature", law: "arrhenius", unit: "C" }],
    fixed: { "coef[temperature]": energy },
  };
  const question = { quantity: { type: "rate", at: { temperature: use } }, level, sides: "upper", method };
  await openFit({ dataset_id: dataset.id, model }, question, slot).catch(async (problem) => {
    await remove(`/datasets/${dataset.id}`);
    throw problem;
  });
}

function claimFields() {
  const failures = numbers("Hours at each failure", null, {
    placeholder: "None failed",
    hint: "If one was found later, give when it was last seen working.",
  });
  const test = row({
    units: number("Parts tested", null, { whole: true, required: true, placeholder: "e.g. 77" }),
    hours: number("Hours on test", null, { required: true, placeholder: "e.g. 1,000" }),
    test: number("Test temperature (°C)", null, { signed: true, required: true, placeholder: "e.g. 125" }),
    failures,
  });
  const use = row({
    use: number("Use temperature (°C)", null, { signed: true, required: true, placeholder: "e.g. 55" }),
    energy: number("Activation energy Ea (eV)", 0.7, { required: true, hint: "Taken as known." }),
    level: number("Confidence (%)", 0.6, { ...CHANCE, hint: "Often 60 or 90." }),
    method: when(failures.read, select("Method", METHODS)),
  });
  return merged([titled("The test", test, "card"), titled("The claim", use, "card")], "div.columns");
}

startPage(() => [
  heading("What failure rate can I claim?", "From a life test at one temperature, with few failures or none."),
  form(claimFields(), { "Show the claim": claim }).node,
  h(
    "div",
    quiet(
      "This assumes a constant failure rate and the Arrhenius law. For several lots, another stress or wear-out, ",
      link("/import?ask=life", "enter the data"),
      " and give what is known there.",
    ),
  ),
]);
