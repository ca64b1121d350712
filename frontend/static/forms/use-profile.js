// How a product is used, where its stress is not constant: a pattern that repeats, or steps through its life.

import { hoursIn, withUnit } from "../lib/format.js";
import { dependent, mapped, merged, titled, unread, when } from "./compose.js";
import { checkbox, number, select } from "./fields.js";
import { column, editableTable } from "./lists.js";
import { partsOf, stepTable } from "./steps.js";
import { stressColumns } from "./stresses.js";

const FORMS = [
  { value: "pattern", label: "A pattern that repeats", hint: "Such as 8 h hot and 16 h cool, every day." },
  { value: "steps", label: "Steps, ramps and cycles", hint: "Such as storage, and then service." },
];
const STEPS_HINT = "Times count from the start of use. Leave the last end blank.";

const isPattern = ([first, ...rest]) =>
  !rest.length && first.end == null && Boolean(first.cycle) && !first.cycle.some(({ ramp }) => ramp);

/** Each part has its length, where the API wants its end. */
function patternTable(parts, { stresses, stressUnits = {}, timeUnit = undefined }) {
  const lengths = parts.map(({ end, stress }, index) => ({
    length: end && end - (parts[index - 1]?.end ?? 0),
    stress,
  }));
  const length = column("length", withUnit("Lasts", timeUnit), (label, part) =>
    number(label, part.length && Number(part.length.toPrecision(12)), { required: true }),
  );
  const table = editableTable([length, ...stressColumns(stresses, stressUnits)], lengths, { noun: "part" });
  return mapped(table, (rows) => {
    let end = 0;
    return [{ end: null, cycle: rows.map(({ length, stress }) => ({ end: (end += length ?? 0), stress })) }];
  });
}

function stepFields(steps, { stresses: names, stressUnits = {}, timeUnit = undefined }) {
  const ramps = checkbox(
    "With ramps",
    partsOf(steps).some(({ ramp }) => ramp),
  );
  const cycles = checkbox(
    "With cycles",
    steps.some(({ cycle }) => cycle),
  );
  const stresses = names.map((name) => ({ name, unit: stressUnits[name] }));
  const table = dependent(
    () => ({ ramps: ramps.read(), cycles: cycles.read() }),
    (parts, now) => stepTable(now, { stresses, timeUnit, hint: STEPS_HINT, ...parts }),
    steps,
  );
  return { node: merged([merged([ramps, cycles], "div.fields"), table]).node, read: table.read };
}

/** Reads as the steps of a quantity's `under`. It starts from the quantity's own, or from its constant stress. */
export function useProfileFields({ under = undefined, at = undefined }, context) {
  const ends = hoursIn(context.timeUnit) === 1 ? [8, 24] : [undefined, undefined];
  const form = select("The profile is", FORMS, !under || isPattern(under) ? "pattern" : "steps", { wide: true });
  const parts = under && isPattern(under) ? under[0].cycle : ends.map((end) => ({ end, stress: at }));
  const pattern = when(() => form.read() === "pattern", patternTable(parts, context));
  const steps = when(() => form.read() === "steps", stepFields(under ?? [{ stress: at }], context));
  const { node } = titled("The use profile", merged([unread(form), pattern, steps]), "item.whole");
  return { node, read: () => pattern.read() ?? steps.read() };
}
