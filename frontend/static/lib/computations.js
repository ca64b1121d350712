// Starting a computation, finding it if it is already stored, and waiting for it.

import { Problem, get, pathOf, post } from "./api.js";
import { button, fill, h, isRecord } from "./dom.js";
import { duration } from "./format.js";
import { problemBox } from "./problems.js";

export const UNFINISHED = ["queued", "running"];
const MOST_SEARCHED = 100;
const UNDER_FIT = {
  intervals: "intervals",
  tests: "tests",
  "sampling-distributions": "sampling-distribution",
  reports: "reports",
};

const isUnfinished = (job) => UNFINISHED.includes(job.status);
export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export function postPath(collection, fitId) {
  return collection in UNDER_FIT ? `/fits/${fitId}/${UNDER_FIT[collection]}` : `/${collection}`;
}

/** Quick work comes back done; anything longer comes back as a job. */
export const start = (collection, request, fitId) => post(`${postPath(collection, fitId)}?wait=1`, request);

const known = new Map();

/** The newest whole resources of a collection, such as stored("tests", {fit_id}). */
export async function stored(collection, parent) {
  const { items } = await get(`/${collection}`, { ...parent, status: ["done", ...UNFINISHED], limit: MOST_SEARCHED });
  return Promise.all(
    items.map(async (job) => {
      if (known.get(job.id)?.status !== "done") known.set(job.id, await get(pathOf(job)));
      return known.get(job.id);
    }),
  );
}

function canonical(document) {
  const sorted = (value) => Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
  return JSON.stringify(document, (_, value) => (isRecord(value) ? sorted(value) : (value ?? undefined)));
}

/** A fit that left the model to the server answers the request for the model that it got. */
function requestBehind({ type, status, request, model, estimator }) {
  return type === "fit" && status === "done" ? { ...request, model, estimator } : request;
}

/** The stored answer to this very request, or else a new one. A request with no seed accepts any. */
export async function reuse(collection, request, fitId) {
  const candidates = await stored(collection, fitId ? { fit_id: fitId } : { dataset_id: request.dataset_id });
  const matches = (each) =>
    canonical(requestBehind(each)) === canonical({ ...request, seed: request.seed ?? each.request.seed });
  return candidates.find(matches) ?? start(collection, request, fitId);
}

/** A bar with the time left and a button to cancel. */
export function progressBar(job) {
  const bar = h("progress", { max: 1, "aria-label": "Progress" });
  const text = h("span.quiet");
  const cancel = () => post(`/jobs/${job.id}/cancel`).catch((problem) => fill(text, problemBox(problem)));
  function show({ status, progress: { fraction, seconds_left: left } }) {
    if (fraction > 0) bar.value = fraction;
    const remaining = left == null ? "" : `, about ${duration(left)} left`;
    fill(text, status === "queued" ? "Waiting its turn" : `${Math.floor(100 * fraction)}% done${remaining}`);
  }
  show(job);
  return { node: h("div.progress", bar, text, button("Cancel", cancel)), show };
}

/** The resource once it is done, with its progress shown in `slot` until then. */
export async function finished(started, slot) {
  let resource = await started;
  if (isUnfinished(resource)) {
    const progress = progressBar(resource);
    fill(slot, progress.node);
    for (let wait = 100; isUnfinished(resource); wait = Math.min(1.5 * wait, 1000)) {
      await pause(wait);
      resource = await get(pathOf(resource));
      progress.show(resource);
    }
    progress.node.remove();
  }
  if (resource.status === "done") return resource;
  throw new Problem(resource.error ?? { title: "Cancelled", detail: "This was cancelled before it had a result." });
}
