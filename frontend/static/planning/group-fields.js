// The fields of plans whose groups each stay at one stress.

import { dependent, inline, mapped, merged, named, row, tucked, when } from "../forms/compose.js";
import { checkbox, number, numbers, select } from "../forms/fields.js";
import { column } from "../forms/lists.js";
import { namesOf } from "../forms/stresses.js";
import { causeChoice, condition, oneOf, ownPlan, required, stressTable, whole } from "./shared-fields.js";

const LEVELS = [
  {
    value: 3,
    label: "With middle levels",
    hint: "Three for one stress. Costs a little, and can check the stress law.",
  },
  { value: 2, label: "As few as possible", hint: "Two for one stress. The most precise, if the stress law is right." },
];

/** @type {(plan: Json, stresses: () => Stress[], causes: () => string[]) => Control} */
export function oneShot(plan, stresses) {
  const rows = (plan.stresses ?? []).map((stress, index) => ({ stress, cost: plan.running_costs?.[index] }));
  const cost = column("cost", "Running cost for a unit of time", (label, chamber) => required(label, chamber.cost));
  const chambers = stressTable(stresses, rows, [cost], { noun: "chamber", fewest: 1 });
  const allocation = dependent(
    () => chambers.read().length,
    (length, now) => {
      const field = (_, index) =>
        numbers(`Devices at each inspection, chamber ${index + 1}`, now[index], { whole: true, required: true });
      const fields = Array.from({ length }, field);
      return { ...row(fields), read: () => fields.map(({ read }) => read()) };
    },
    plan.allocation ?? [],
  );
  const own = ownPlan(
    plan.allocation,
    merged([
      row({ inspection_interval: required("Time between inspections", plan.inspection_interval) }),
      named("allocation", allocation),
    ]),
  );
  const goal = oneOf("Find the plan that is", plan, [
    ["budget", "Most precise for a budget", required("Budget", plan.budget)],
    [
      "standard_error",
      "Cheapest for a precision",
      required("Standard error", plan.standard_error, { hint: "Of the reliability." }),
    ],
  ]);
  return merged([
    mapped(named("stresses", chambers), (read) => ({
      stresses: read.stresses.map(({ stress }) => stress),
      running_costs: read.stresses.map((chamber) => chamber.cost),
    })),
    merged(
      [
        condition("use", "Use", plan, stresses),
        inline({
          mission_time: required("Mission time", plan.mission_time),
          max_time: required("Time available", plan.max_time),
          unit_cost: required("Cost of one device", plan.unit_cost),
        }),
      ],
      "div.fields",
    ),
    merged([when(() => !own.isWanted(), goal)], "div.fields"),
    tucked(
      "Limits on the inspections",
      row({
        min_per_inspection: whole("Fewest devices each time", plan.min_per_inspection, { placeholder: 20 }),
        max_per_inspection: whole("Most devices each time", plan.max_per_inspection),
        min_inspections: whole("Fewest inspections", plan.min_inspections, { placeholder: 2 }),
        max_inspections: whole("Most inspections", plan.max_inspections, { placeholder: 100 }),
        time_step: number("Interval is a multiple of", plan.time_step, { placeholder: 1 }),
      }),
    ),
    own,
  ]);
}

/** @type {(stresses: () => Stress[], given: Json | undefined, field: (name: string, value: any) => Control) => Control} */
function forEachStress(stresses, given, field) {
  /** @type {(names: string[], now: Json) => Control} */
  const fields = (names, now) => row(Object.fromEntries(names.map((name) => [name, field(name, now[name])])));
  return mapped(
    dependent(() => namesOf(stresses()), fields, given ?? {}),
    (read) => (Object.keys(read).length ? read : undefined),
  );
}

/** @type {(plan: Json, stresses: () => Stress[]) => Control} */
function chamberFields(plan, stresses) {
  const setPoints = forEachStress(stresses, plan.set_points, (name, levels) =>
    numbers(`Set points of ${name}`, levels, { signed: true, hint: "Blank if any level can be set." }),
  );
  const resolution = forEachStress(stresses, plan.resolution, (name, step) =>
    number(`Round ${name} to`, step, { hint: "Blank for a round step." }),
  );
  const hint = "The schedule and the data sheet then have levels that an operator can set.";
  const rounds = checkbox("Round the set points", plan.round_set_points ?? true, hint);
  return tucked(
    "The chambers' set points",
    merged([named("set_points", setPoints), named("round_set_points", rounds), named("resolution", resolution)]),
    Boolean(plan.set_points ?? plan.resolution),
  );
}

/** @type {(plan: Json, stresses: () => Stress[], causes: () => string[]) => Control} */
export function constantStress(plan, stresses, causes) {
  const units = column("units", "Units", (label, group) => whole(label, group.units, { required: true }));
  const own = ownPlan(
    plan.groups,
    named("groups", stressTable(stresses, plan.groups ?? [], [units], { noun: "group", fewest: 1 })),
  );
  const levels = select("Stress levels", LEVELS, plan.levels ?? 2, { wide: true });
  const middle = number("Units at the middle (%)", plan.middle_fraction, { percent: true, placeholder: 20 });
  const precision = oneOf("Precision to reach", plan, [
    ["none", "The best for these units"],
    [
      "precision_factor",
      "A ratio of limit to estimate",
      required("Upper 95% limit ÷ estimate", plan.precision_factor, { hint: "Such as 2." }),
    ],
    ["standard_error", "A standard error", required("Standard error of ln life", plan.standard_error)],
  ]);
  return merged([
    merged(
      [
        condition("use", "Use", plan, stresses),
        condition("highest", "Highest", plan, stresses),
        inline({
          max_time: required("Time available", plan.max_time),
          probability: required("Life at % failed", plan.probability ?? 0.1, {
            percent: true,
            hint: "10 is the B10 life.",
          }),
        }),
      ],
      "div.fields",
    ),
    merged(
      [
        when(
          () => !own.isWanted(),
          inline({ units: whole("Units", plan.units, { hint: "Blank: as many as needed." }) }),
        ),
        precision,
        causeChoice(plan, causes),
      ],
      "div.fields",
    ),
    row({ levels, middle_fraction: when(() => levels.read() === 3, middle) }),
    chamberFields(plan, stresses),
    own,
  ]);
}
