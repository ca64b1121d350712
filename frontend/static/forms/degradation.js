// A degradation model: the limit, the scale on which readings follow their path, and what is known of that path.

import { catalogue } from "../lib/catalogue.js";
import { asGiven } from "../lib/format.js";
import { merged, named, row, titled } from "./compose.js";
import { checkbox, number, select } from "./fields.js";
import { knownFields } from "./known.js";
import { scaleFields } from "./model.js";
import { parametersOf } from "./parameters.js";

/** @typedef {{repeated: boolean, lowest: number, highest: number, exact_start: number | null}} Readings */

const TRANSFORMS = { identity: (value) => value, log: Math.log, sqrt: Math.sqrt };
const OF_THE_START = ["start", "start_deviation"];

/** @param {Readings} [readings] */
function limitField(limit, readings) {
  const range = readings ? ` They run from ${asGiven(readings.lowest)} to ${asGiven(readings.highest)}.` : "";
  const hint = `In the readings' own units.${range}`;
  return number("A unit has failed at the reading", limit, { required: true, signed: true, wide: true, hint });
}

function exactStartField(fixed, /** @type {Readings} */ readings) {
  if (readings?.exact_start == null) return null;
  const label = `Every unit starts at exactly ${asGiven(readings.exact_start)}, by definition`;
  const isFixed = "start" in fixed && (!readings.repeated || fixed.start_deviation === 0);
  return checkbox(label, isFixed, "Readings at time 0 then carry no noise.");
}

/** @param {import("./model.js").ModelOffer} offer */
export function degradationFields(model, offer) {
  const { readings, test, singles } = offer;
  const responses = catalogue.responses.map(({ name, label, use }) => ({
    value: name,
    label: `The ${label}`,
    hint: use,
  }));
  const response = select("A power of time is followed by", responses, model.degradation?.response, { wide: true });
  const path = row({ limit: limitField(model.degradation?.limit, readings), response });
  const scale = scaleFields(model, offer);
  const exact = exactStartField(model.fixed ?? {}, readings);
  const parameters = () =>
    parametersOf({ distribution: "degradation", scale: scale.read() }, test).filter(
      ({ name }) => !(exact?.read() && OF_THE_START.includes(name)),
    );
  const known = test && knownFields(parameters, model.fixed, singles);

  const { node } = merged([
    named("degradation", path),
    exact,
    scale.kind && row({ kind: scale.kind }),
    scale,
    known && titled("Known values", merged([known]), "item"),
  ]);
  function read() {
    const fixed = { ...known?.read().fixed };
    if (exact?.read()) fixed.start = TRANSFORMS[response.read()](readings.exact_start);
    if (exact?.read() && readings.repeated) fixed.start_deviation = 0;
    // JSON would write the log of a start of 0 as null. Left free, the server names the readings that have no log.
    if ("start" in fixed && !Number.isFinite(fixed.start)) delete fixed.start;
    const chosen = { distribution: "degradation", degradation: path.read(), scale: scale.read() };
    return Object.keys(fixed).length ? { ...chosen, fixed } : chosen;
  }
  return { node, read };
}
