// Several quantities at several conditions, for every group.

import { dependent, mapped, merged, named, row, titled } from "../forms/compose.js";
import { CHANCE, number, select } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { editableTable, repeated } from "../forms/lists.js";
import { extentFields, methodField, sidesField } from "../forms/quantity.js";
import { stressColumns } from "../forms/stresses.js";
import { choicesOf } from "../lib/catalogue.js";
import { reuse, stored } from "../lib/computations.js";
import { load } from "../lib/loading.js";
import { shownResult } from "../lib/takeaway.js";
import { intervalsView } from "../results/intervals.js";
import { testedLevels } from "./context.js";

const TYPES = ["quantile", "reliability", "mean_life", "hazard"];
const MOST_CONDITIONS = 4;

function kindFields(quantity, context) {
  const offered = TYPES.filter((type) => context.types.includes(type));
  const type = select("Quantity", choicesOf("quantities", offered), quantity.type, { hint: "" });
  const extent = dependent(type.read, (chosen, now) => extentFields(chosen, now, context), quantity);
  return merged([named("type", type), extent], "div.fields");
}

/** The question's condition, and then the first few that were tested. */
function conditionTable({ dataset, context: { stresses, stressUnits } }, { at }) {
  const own = (level) => JSON.stringify(Object.fromEntries(stresses.map((name) => [name, level[name]])));
  const isWhole = (level) => level && stresses.every((name) => name in level);
  const levels = [...new Set([at, ...testedLevels(dataset)].filter(isWhole).map(own))].slice(0, MOST_CONDITIONS);
  const rows = levels.map((level) => ({ stress: JSON.parse(level) }));
  return editableTable(stressColumns(stresses, stressUnits), rows, { noun: "condition" });
}

/** Every combination of the factors' levels. */
function groupsOf(factors) {
  const times = (groups, [name, levels]) =>
    groups.flatMap((group) => levels.map((level) => ({ ...group, [name]: level })));
  return Object.entries(factors).reduce(times, [undefined]);
}

export function tableTab(analysis, { quantity, level, sides, method }) {
  const { fit, context, options } = analysis;
  const first = TYPES.includes(quantity.type) ? quantity : { type: "quantile", probability: 0.1 };
  const second = first.probability === 0.5 ? { type: "mean_life" } : { type: "quantile", probability: 0.5 };
  const kinds = repeated([first, second], (each) => kindFields(each, context), {
    noun: "quantity",
    blank: (last) => last,
  });
  const hasStresses = !context.steps && context.stresses.length > 0;
  const fields = merged([
    merged(
      [
        named("kinds", kinds),
        hasStresses && titled("At", named("conditions", conditionTable(analysis, quantity)), "item"),
      ],
      "div.columns",
    ),
    row({
      levels: mapped(number("Confidence (%)", level, CHANCE), (value) => [value]),
      sides: sidesField(sides),
      methods: mapped(methodField(options.methods[first.type] ?? [], method), (name) => [name]),
    }),
  ]);
  function run({ kinds, conditions = [{}], ...settings }, slot) {
    const steps = Array.from({ length: context.steps }, (_, index) => ({ step: index + 1 }));
    const places = steps.length ? steps : conditions.map(({ stress }) => ({ at: stress }));
    const quantities = kinds.flatMap((kind) =>
      places.flatMap((place) =>
        groupsOf(context.factors).map((factors) => ({ ...kind, ...place, factors, cause: quantity.cause })),
      ),
    );
    return shownResult(intervalsView, reuse("intervals", { quantities, ...settings }, fit.id), slot);
  }
  const { node, slot } = form(fields, { "Make the table": run }, "card.stack");
  load(slot, async () => {
    const isTable = ({ request }) => request.quantities?.length > 1 && request.methods?.length === 1;
    const latest = (await stored("intervals", { fit_id: fit.id })).find(isTable);
    return latest && shownResult(intervalsView, latest, slot);
  });
  return node;
}
