// Taking a result away: its address, its files, its JSON twin and the call that makes it.

import { ROOT, pathOf, withQuery } from "./api.js";
import { finished, postPath } from "./computations.js";
import { disclosure, h, link, quiet } from "./dom.js";
import { moment } from "./format.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(path, ...options) {
  const token = document.querySelector("#sign-out") ? ['-H "Authorization: Bearer $LIFETEST_TOKEN"'] : [];
  return [`curl ${location.origin}${ROOT}${path}`, ...token, ...options].join(" \\\n  ");
}

export const curlDisclosure = (command) => disclosure("The curl call", h("pre", { tabindex: 0 }, command));
export const apiLink = (path, label, query) => link(withQuery(ROOT + path, query), label);

export function reportButton(resource, query) {
  const href = withQuery(`${resource.url}/report`, query);
  return h("a.button.secondary", { href, target: "_blank", rel: "noopener" }, "Report");
}

/** Waits for a result that has been `started`, and gives its `view` with the ways to take it away. */
export async function shownResult(view, started, slot) {
  const result = await finished(started, slot);
  return [view(result), takeaway(result)];
}

/**
 * @param {any} resource
 * @param {{subject?: string, report?: string, more?: Node[]}} options `report` is the address of one that holds more.
 */
export function takeaway(resource, { subject = "This result", report, more } = {}) {
  const path = pathOf(resource);
  const body = quoted(JSON.stringify(resource.request));
  const call = curl(postPath(path.split("/")[1], resource.fit_id), "-H 'Content-Type: application/json'", `-d ${body}`);
  const seed = resource.seed == null ? "" : ` · seed ${resource.seed}`;
  return h(
    "div.takeaway",
    { role: "group", "aria-label": subject },
    h("strong", subject),
    link(path, "Permanent link"),
    link(report ?? `${resource.url}/report?download=true`, "Download the report"),
    apiLink(`${path}/export`, "CSV", { format: "csv" }),
    apiLink(`${path}/export`, "Excel", { format: "xlsx" }),
    apiLink(path, "JSON"),
    more,
    curlDisclosure(call),
    quiet(`${moment(resource.finished_at)} · lifetest ${resource.version}${seed}`),
  );
}
