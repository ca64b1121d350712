// What the form shows when the kind of plan changes: all that was entered, and a start for the rest.

// These mean the same to every kind that has them.
const SHARED = [
  ...["planning_values", "uncertainty", "time_unit", "use", "highest", "stresses", "units", "max_time"],
  ...["probability", "cause", "mission_time"],
];
const SHARED_BY_STEPS = ["criterion", "remove_fractions", "overall_remove_fraction", "removal_value"];
const SHARED_WITH_DEMONSTRATIONS = ["time_unit"];
// Where the steps start, as shares of the way from use to the highest stress.
const STEP_SHARES = { step_duration: [0.6, 1], other: [0.6, 0.8, 1] };

/** @type {(kind: string) => boolean} */
const hasWatchedSteps = (kind) => kind.startsWith("step_");

/** @type {(from: string, to: string) => string[]} */
function sharedBetween(from, to) {
  if ([from, to].includes("demonstration")) return SHARED_WITH_DEMONSTRATIONS;
  return hasWatchedSteps(from) && hasWatchedSteps(to) ? [...SHARED, ...SHARED_BY_STEPS] : SHARED;
}

/** @type {(use: Json, highest: Json, kind: string) => Json[]} */
function stepsTowards(use, highest, kind) {
  /** @type {(name: string, share: number) => number} */
  const level = (name, share) =>
    share === 1 ? highest[name] : Number((use[name] + share * (highest[name] - use[name])).toPrecision(3));
  return STEP_SHARES[kind === "step_duration" ? kind : "other"].map((share) =>
    Object.fromEntries(Object.keys(use).map((name) => [name, level(name, share)])),
  );
}

/** @type {(value: Json | undefined, names: string[]) => boolean} */
const namesAll = (value, names) => names.length > 0 && names.every((name) => value?.[name] != null);

/** Remembers the entries of each kind. `startOf(kind)` gives a kind's request before anything is entered. */
export class Drafts {
  /** @type {{kind: string, entries: Json}[]} The latest last. */
  #entered = [];
  #startOf;

  /** @param {(kind: string) => Json} startOf */
  constructor(startOf) {
    this.#startOf = startOf;
  }

  /** @type {(kind: string, entries: Json) => void} */
  keep(kind, entries) {
    this.#entered = [...this.#entered.filter((each) => each.kind !== kind), { kind, entries }];
  }

  /** @type {(kind: string) => Json} */
  of(kind) {
    const own = this.#entered.findIndex((each) => each.kind === kind);
    const start = own < 0 ? this.#startOf(kind) : this.#entered[own].entries;
    /** @type {Json} */
    const carried = {};
    for (const { kind: from, entries } of this.#entered.slice(own + 1)) {
      for (const name of sharedBetween(from, kind)) if (name in entries) carried[name] = entries[name];
      if ("planning_values" in entries && kind !== "demonstration") carried.uncertainty = entries.uncertainty;
    }
    const draft = { ...start, ...carried };
    if (own >= 0 || !carried.planning_values || start.planning_values?.fit_id) return draft;
    return this.#fitted(kind, draft, carried);
  }

  /** @type {(kind: string, draft: Json, carried: Json) => Json} An example's own stresses and times do not fit. */
  #fitted(kind, draft, carried) {
    const highest = carried.highest ?? carried.stresses?.at(-1);
    const isComplete = [carried.use, highest].every((each) => namesAll(each, Object.keys(carried.use ?? {})));
    const stresses = carried.stresses ?? (isComplete ? stepsTowards(carried.use, highest, kind) : []);
    const { max_time, mission_time } = carried;
    const ofExample = {
      times: undefined,
      min_step: undefined,
      overall_remove_fraction: carried.overall_remove_fraction,
    };
    const running_costs = stresses.map(
      (/** @type {Json} */ _, /** @type {number} */ at) => draft.running_costs?.[at] ?? 0,
    );
    return { ...draft, ...ofExample, highest, stresses, max_time, mission_time, running_costs };
  }
}
