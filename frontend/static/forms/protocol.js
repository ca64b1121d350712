// The protocol of a test: its units, its steps, who is withdrawn, when it stops, and its profiles.

import { dependent, mapped, merged, named, row, tucked, unread, when } from "./compose.js";
import { checkbox, number, numbers, select, text } from "./fields.js";
import { repeated } from "./lists.js";
import { partsOf, stepTable } from "./steps.js";
import { stressNames, unitsOf } from "./stresses.js";

const STOPS = [
  { label: "At that failure", hint: "With steps, leave the last one's end blank." },
  { value: "first", label: "At whichever is first", hint: "That failure, or the time limit." },
  { value: "last", label: "At whichever is last", hint: "That failure, or the time limit." },
];
const ROUNDINGS = [{ label: "Down" }, { value: "up", label: "Up" }, { value: "nearest", label: "To the nearest" }];

export const historiesOf = (design) => (design.profiles ? Object.values(design.profiles) : [design.steps ?? []]);

export function stressesOf(design) {
  const parts = [...partsOf(historiesOf(design).flat()), ...(design.groups ?? [])];
  return [...new Set(parts.flatMap((part) => Object.keys(part.stress ?? {})))];
}

function profileList(design, layout) {
  const given = Object.entries(design.profiles ?? { A: design.steps, B: design.steps });
  const profile = ({ name, units, steps }) =>
    merged([
      row({
        name: text("Profile name", name, { required: true, hint: "As in the data's profile column." }),
        units: number("Units in this profile", units, { whole: true }),
      }),
      named("steps", stepTable(steps, layout)),
    ]);
  const values = given.map(([name, steps]) => ({ name, steps, units: design.profile_units?.[name] }));
  return mapped(repeated(values, profile, { noun: "profile" }), (profiles) => {
    const sized = profiles.filter(({ units }) => units !== undefined);
    return {
      profiles: Object.fromEntries(profiles.map(({ name = "", steps = [] }) => [name, steps])),
      ...(sized.length
        ? { profile_units: Object.fromEntries(sized.map(({ name = "", units }) => [name, units])) }
        : {}),
    };
  });
}

/** Reads as the parts of a design that count failures. */
export function stoppingFields(design) {
  const failure = number("Stop at failure number", design.stop_after_failures, {
    whole: true,
    hint: "Type-II censoring.",
    wide: true,
  });
  const removals = numbers("Or withdraw at each failure", design.remove_at_failures, {
    whole: true,
    hint: "Survivors withdrawn at the first failure, the second, and so on. The last entry ends the test.",
  });
  return merged([
    row({ stop_after_failures: failure, remove_at_failures: removals }),
    when(
      () => failure.read() || removals.read(),
      row({ stop: select("The test stops", STOPS, design.stop, { wide: true }) }),
    ),
  ]);
}

/** Reads as a design. With `stressUnits`, each stress also takes a unit, and `stressUnits()` gives them. */
export function protocolFields(design, { stressUnits = undefined, timeUnit = () => null } = {}) {
  const stresses = stressNames(
    stressesOf(design).map((name) => ({ name, unit: stressUnits?.[name] })),
    { withUnits: stressUnits },
  );
  const parts = partsOf(historiesOf(design).flat());
  const withdraws = checkbox(
    "Survivors are withdrawn between steps",
    parts.some((step) => step.remove || step.remove_fraction),
  );
  const profiled = checkbox("Groups of units run different profiles", design.profiles);
  const ramps = checkbox(
    "The stress ramps within a step",
    parts.some((step) => step.ramp),
    "It starts at the step's stress, and changes at a steady rate.",
  );
  const cycles = checkbox(
    "A step repeats a cycle of stresses",
    parts.some((step) => step.cycle),
    "Give that step the cycle's number in place of its stress.",
  );
  const steps = dependent(
    () => ({
      stresses: stresses.read(),
      withdraws: withdraws.read(),
      profiled: profiled.read(),
      ramps: ramps.read(),
      cycles: cycles.read(),
      timeUnit: timeUnit(),
    }),
    (layout, now) =>
      layout.profiled ? profileList(now, layout) : row({ steps: stepTable(historiesOf(now)[0], layout) }, "div"),
    design,
  );
  const rounding = row({
    remove_rounding: select("A share of survivors is rounded", ROUNDINGS, design.remove_rounding, { wide: true }),
  });
  const control = merged([
    row({
      units: number("Units on test", design.units, {
        whole: true,
        wide: true,
        hint: "All that started, survivors included.",
      }),
    }),
    steps,
    unread(stresses),
    tucked(
      "Withdrawals, profiles, stopping at a failure",
      merged([unread(withdraws), when(() => withdraws.read(), rounding), unread(profiled), stoppingFields(design)]),
      Boolean(withdraws.read() || design.profiles || design.stop_after_failures || design.remove_at_failures),
    ),
    tucked("Ramps and cycles", merged([unread(ramps), unread(cycles)]), ramps.read() || cycles.read()),
  ]);
  const units = () => unitsOf(stresses.read().filter(({ unit }) => unit));
  return { ...control, stressUnits: units };
}
