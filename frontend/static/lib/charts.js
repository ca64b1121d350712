// Plots: drawn by Plotly from the API's figures, captioned, and downloadable.

import { get } from "./api.js";
import { fill, h, lazyDisclosure } from "./dom.js";
import { action, load, pending } from "./loading.js";

const CONFIG = { displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]], showTips: false };
const IMAGE_WIDTH = 900;

let library;

function plotly() {
  library ??= new Promise((resolve, reject) => {
    const onerror = () => reject(new Error("The plotting library did not load"));
    document.head.append(h("script", { src: "/vendor/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return library;
}

/** Plotly reads tags and %{…} in labels. */
export const inert = (text) => text.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);

// A plot in a hidden tab has no width, and must catch up when it is shown.
const resizing = new ResizeObserver((entries) => {
  for (const {
    target,
    contentRect: { width },
  } of entries) {
    if (!target.isConnected) resizing.unobserve(target);
    else if (width && Math.abs(width - /** @type {any} */ (target).layout.width) > 1)
      window.Plotly.relayout(target, { width });
  }
});

/** @param {object} config */
export async function draw(plot, { data, layout }, config = CONFIG) {
  const Plotly = await plotly();
  // On a touch screen a drag must scroll the page.
  const touch = matchMedia("(pointer: coarse)").matches ? { dragmode: false } : {};
  await Plotly.react(plot, data, { ...layout, ...touch, width: plot.clientWidth || 600 }, config);
  resizing.observe(plot);
}

async function download(plot, { name, title }, format) {
  const margin = { ...plot.layout.margin, t: 64 };
  const figure = { data: plot.data, layout: { ...plot.layout, margin, title: { text: inert(title), x: 0.02 } } };
  const size = { width: IMAGE_WIDTH, height: Math.max(plot.layout.height + 40, 560), scale: format === "png" ? 2 : 1 };
  const href = await (await plotly()).toImage(figure, { format, ...size });
  h("a", { href, download: `${name}.${format}` }).click();
}

/** One chart of the result at `path`. `listing` has its name, title and caption. */
export function chart(path, listing, query) {
  const plot = h("div.plot", { role: "img", "aria-label": listing.title });
  const status = h("div");
  const downloads = h("span.downloads");
  const save = (format) => {
    const node = action(format.toUpperCase(), status, () => download(plot, listing, format), "plain");
    node.title = `Download this plot as ${format.toUpperCase()}`;
    return node;
  };
  const show = async () => {
    fill(status, h("p.quiet.waiting", "Drawing…"));
    const [figure] = await Promise.all([get(`${path}/charts/${listing.name}`, query), plotly()]);
    await draw(plot, figure);
    fill(downloads, save("png"), save("svg"));
  };
  // A calibrated band takes a second or more, so a plot is drawn only once it is looked at.
  const watcher = new IntersectionObserver((entries) => {
    if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
    watcher.disconnect();
    load(status, show);
  });
  watcher.observe(plot);
  const caption = h("figcaption", h("div", h("h3", listing.title), downloads), h("p.quiet", listing.caption));
  return h("figure", { "data-chart": listing.name }, caption, status, plot);
}

/**
 * All the charts of a result: the first few in view, and the rest on request.
 * @param {string} path
 * @param {{query?: object, first?: number, make?: (listing: object) => Node}} options
 */
export function charts(path, { query, first = 4, make = (listing) => chart(path, listing, query) } = {}) {
  return pending(async () => {
    const listings = await get(`${path}/charts`, query);
    const grid = (some) => some.length > 0 && h("div.plots", some.map(make));
    const rest = listings.slice(first);
    return [
      listings.length > 0 && h("h2.unseen", "Plots"),
      grid(listings.slice(0, first)),
      rest.length > 0 && lazyDisclosure(`More plots (${rest.length})`, () => grid(rest)),
    ];
  });
}
