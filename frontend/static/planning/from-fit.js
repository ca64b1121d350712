// A first draft of the next test, modelled on the one that was fitted.

import { testedLevels } from "../analysis/context.js";

const MOST_LEVELS = 5;
const DEVICE_COST = 100;
const FEWEST_DEVICES_IN_A_CHAMBER = 60;

export function kindAfter({ kind, summary }) {
  if (kind === "one_shot") return "one_shot";
  if (summary.steps < 2) return "constant_stress";
  return kind === "inspections" ? "next_inspection" : "step_duration";
}

/** The tested conditions in the model's own stresses: a few, evenly picked, the first and last among them. */
function levelsOf({ dataset, options: { stresses } }) {
  const own = (level) => Object.fromEntries(stresses.map((name) => [name, level[name]]));
  const ends = ["lowest", "highest"].map((end) =>
    Object.fromEntries(dataset.summary.stresses.map((each) => [each.name, each[end]])),
  );
  const tested = testedLevels(dataset).filter((level) => stresses.every((name) => name in level));
  const levels = [
    ...new Map((tested.length > 1 ? tested : ends).map(own).map((level) => [JSON.stringify(level), level])).values(),
  ];
  if (dataset.summary.steps < 2) levels.sort((a, b) => a[stresses[0]] - b[stresses[0]]);
  const kept = Math.min(levels.length, MOST_LEVELS);
  return Array.from(
    { length: kept },
    (_, index) => levels[Math.round((index * (levels.length - 1)) / Math.max(kept - 1, 1))],
  );
}

/** One draft serves every kind, each taking the fields that it has. Costs are only placeholders. */
export function draftFrom(analysis, kind, quantity = {}) {
  const {
    fit,
    dataset: { summary, time_unit, design },
    dataset,
  } = analysis;
  const stresses = levelsOf(analysis);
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
    levels: 3,
    mission_time: quantity.time,
    unit_cost: DEVICE_COST,
    running_costs: stresses.map(() => 0),
    budget: DEVICE_COST * Math.max(summary.units, FEWEST_DEVICES_IN_A_CHAMBER * stresses.length),
    time_step: Number(`1e${Math.floor(Math.log10(summary.longest_time / 10))}`),
  };
}
