// The stress profile, drawn as the protocol is typed.

import { draw, inert } from "../lib/charts.js";
import { fill, h } from "../lib/dom.js";
import { withUnit } from "../lib/format.js";
import { stressesOf } from "../forms/protocol.js";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const OPEN_END = 1.3;

const axis = (title) => ({
  title: { text: inert(title) },
  gridcolor: "#e6e9ed",
  zeroline: false,
  showline: true,
  linecolor: "#66717e",
  automargin: true,
  fixedrange: true,
});

function trace([name, steps], stress, index) {
  const ends = steps.map(({ end }, at) => end ?? (steps[at - 1]?.end ?? 1) * OPEN_END);
  const heights = steps.map((step, at) => (stress ? step.stress?.[stress] : at + 1));
  const line = { shape: "hv", width: 2.5, color: COLOURS[index % COLOURS.length] };
  return { type: "scatter", mode: "lines", name: inert(name), x: [0, ...ends], y: [...heights, heights.at(-1)], line };
}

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
    const drawn = histories.some(([, steps]) => steps.length > 1) ? (stresses.length ? stresses : [null]) : [];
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
