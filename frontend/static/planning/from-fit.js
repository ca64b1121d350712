// A first draft of the next test, modelled on the one that was fitted.

import { hasRamps, testedLevels } from "../analysis/context.js";
import { estimatesOf } from "../forms/parameters.js";

const MOST_LEVELS = 5;
const DEVICE_COST = 100;
const FEWEST_DEVICES_IN_A_CHAMBER = 60;

/** @type {(dataset: Json) => string} */
export function kindAfter({ kind, summary }) {
  // With no failure there are no estimates to plan from, but a demonstration needs none.
  if (!summary.failures) return "demonstration";
  if (kind === "one_shot") return "one_shot";
  if (summary.steps < 2) return "constant_stress";
  return kind === "inspections" ? "next_inspection" : "step_duration";
}

/**
 * The tested conditions in the model's own stresses: a few, evenly picked, the first and last among them.
 * @type {(analysis: Json) => Json[]}
 */
function levelsOf({ dataset, options: { stresses } }) {
  const own = (level) => Object.fromEntries(stresses.map((name) => [name, level[name]]));
  const ends = ["lowest", "highest"].map((end) =>
    Object.fromEntries(dataset.summary.stresses.map((each) => [each.name, each[end]])),
  );
  const tested = testedLevels(dataset).filter((level) => stresses.every((name) => name in level));
  const levels = [
    ...new Map(
      (tested.length > 1 || hasRamps(dataset) ? tested : ends).map(own).map((level) => [JSON.stringify(level), level]),
    ).values(),
  ];
  if (dataset.summary.steps < 2) levels.sort((a, b) => a[stresses[0]] - b[stresses[0]]);
  const kept = Math.min(levels.length, MOST_LEVELS);
  return Array.from(
    { length: kept },
    (_, index) => levels[Math.round((index * (levels.length - 1)) / Math.max(kept - 1, 1))],
  );
}

/** @type {(analysis: Json, quantity: Json) => Json} The fit's shape and coefficients are offered as known. */
function demonstrationFrom(analysis, quantity) {
  const { fit, dataset } = analysis;
  const { intercept, scale, ...fixed } = estimatesOf(fit);
  const hasOneLaw = intercept !== undefined || scale !== undefined;
  return {
    reliability: 1 - (quantity.probability ?? 0.1),
    mission_time: quantity.time,
    confidence: 0.9,
    test_time: dataset.summary.longest_time,
    model: hasOneLaw ? { ...fit.model, fixed } : undefined,
    use: quantity.at,
    test: levelsOf(analysis).at(-1),
    time_unit: dataset.time_unit,
  };
}

/** @type {(levels: Json[], use?: Json) => Json[]} A test that ran at use too gains nothing by starting there. */
function aboveUse(levels, use) {
  const others = levels.filter((level) => Object.keys(level).some((name) => level[name] !== use?.[name]));
  return others.length > 1 ? others : levels;
}

/**
 * One draft serves every kind that estimates life, each taking the fields that it has. Costs are only placeholders.
 * @type {(analysis: Json, kind: string, quantity?: Json) => Json}
 */
export function draftFrom(analysis, kind, quantity = {}) {
  if (kind === "demonstration") return demonstrationFrom(analysis, quantity);
  const {
    fit,
    dataset: { summary, time_unit, design },
    dataset,
  } = analysis;
  const stresses = aboveUse(levelsOf(analysis), quantity.at);
  const isLive = kind === "next_inspection" && dataset.kind === "inspections" && design?.steps;
  const times = isLive ? fit.groups.map(({ time }) => time) : undefined;
  const stressAt = (time) => design.steps.find(({ end }) => end == null || time <= end).stress;
  return {
    planning_values: { fit_id: fit.id },
    time_unit,
    stresses: isLive ? [...times.map(stressAt), stresses.at(-1)] : stresses,
    times,
    use: quantity.at,
    highest: stresses.at(-1),
    units: summary.units,
    max_time: summary.longest_time,
    probability: quantity.probability,
    levels: fit.parameters.some(({ name, fixed }) => name.includes("coef[") && !fixed) ? 3 : 2,
    mission_time: quantity.time,
    unit_cost: DEVICE_COST,
    running_costs: stresses.map(() => 0),
    budget: DEVICE_COST * Math.max(summary.units, FEWEST_DEVICES_IN_A_CHAMBER * stresses.length),
    time_step: Number(`1e${Math.floor(Math.log10(summary.longest_time / 10))}`),
  };
}
