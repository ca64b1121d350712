// The stress profile, drawn as the protocol is typed.

import { draw, inert } from "../lib/charts.js";
import { fill, h } from "../lib/dom.js";
import { withUnit } from "../lib/format.js";
import { stressesOf } from "../forms/protocol.js";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const OPEN_END = 1.3;
const CYCLES_DRAWN = 50;

const axis = (title) => ({
  title: { text: inert(title) },
  gridcolor: "#e6e9ed",
  zeroline: false,
  showline: true,
  linecolor: "#66717e",
  automargin: true,
  fixedrange: true,
});

const endsOf = (steps) => steps.map(({ end }, at) => end ?? (steps[at - 1]?.end ?? 1) * OPEN_END);

/** The corners of one step's path, as [time, stress]. Of many cycles, the first are drawn. */
function corners(step, stress, start, end) {
  if (!step.cycle) {
    const level = step.stress?.[stress];
    return [
      [start, level],
      [end, level + (step.ramp?.[stress] ?? 0) * (end - start)],
    ];
  }
  const period = step.cycle.at(-1).end;
  const cycles = Math.ceil((end - start) / period);
  const points = Array.from({ length: Math.min(cycles, CYCLES_DRAWN) }, (_, cycle) =>
    step.cycle.flatMap((part, at) => {
      const [from, to] = [step.cycle[at - 1]?.end ?? 0, part.end].map((time) => start + cycle * period + time);
      return from < end ? corners(part, stress, from, Math.min(to, end)) : [];
    }),
  ).flat();
  return cycles > CYCLES_DRAWN ? [...points, [end, null]] : points;
}

function trace([name, steps], stress, index) {
  const ends = endsOf(steps);
  const points = steps.flatMap((step, at) =>
    corners(stress ? step : { stress: { [stress]: at + 1 } }, stress, ends[at - 1] ?? 0, ends[at]),
  );
  const line = { width: 2.5, color: COLOURS[index % COLOURS.length] };
  const [x, y] = [0, 1].map((side) => points.map((point) => point[side]));
  return { type: "scatter", mode: "lines", name: inert(name), x, y, line };
}

const changes = (steps) => steps.length > 1 || steps.some(({ ramp, cycle }) => ramp || cycle);

/** One plot for each stress; where the steps name none, the step's number stands in for it. */
export function profilePlots() {
  const node = h("div");
  let shown;
  function show(design, timeUnit, stressUnits) {
    const histories = Object.entries(design.profiles ?? { "All units": design.steps ?? [] }).filter(
      ([, steps]) => steps.length,
    );
    const current = JSON.stringify([histories, timeUnit, stressUnits]);
    if (current === shown) return;
    shown = current;
    const stresses = stressesOf(design);
    const drawn = histories.some(([, steps]) => changes(steps)) ? (stresses.length ? stresses : [null]) : [];
    fill(
      node,
      drawn.map(
        (_, index) => node.children[index] ?? h("div.plot.profile", { role: "img", "aria-label": "Stress profile" }),
      ),
    );
    drawn.forEach((stress, index) =>
      draw(
        node.children[index],
        {
          data: histories.map((history, shade) => trace(history, stress, shade)),
          layout: {
            height: 170,
            font: { family: "system-ui, sans-serif", size: 12 },
            margin: { l: 48, r: 12, t: 8, b: 40 },
            xaxis: axis(withUnit("Time", timeUnit)),
            yaxis: stress ? axis(withUnit(stress, stressUnits[stress])) : { ...axis("Step"), dtick: 1 },
          },
        },
        { displayModeBar: false },
      ),
    );
  }
  return { node, show };
}
