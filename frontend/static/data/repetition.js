// The same analysis on a newer version of the data, and what that changed.

import { addressOf } from "../analysis/question.js";
import { Problem, ROOT, get, post } from "../lib/api.js";
import { fill, h, link, quiet } from "../lib/dom.js";
import { percent, withUnit } from "../lib/format.js";
import { action, load } from "../lib/loading.js";
import { problemBox } from "../lib/problems.js";
import { numberColumn, table, textColumn } from "../lib/tables.js";
import { verdictView } from "../results/intervals.js";

const signed = (share) => (share == null ? "—" : `${share < 0 ? "−" : "+"}${percent(Math.abs(share))}`);

function changesTable({ parameters, intervals }) {
  const limits = intervals.flatMap((each) => each.limits);
  const ofAnswer = ({ label, unit, estimate, lower, upper }) => [
    { ...estimate, label: withUnit(label, unit) },
    lower,
    upper,
  ];
  const ofParameter = (change) => ({ ...change, label: [change.label, change.cause].filter(Boolean).join(", ") });
  const rows = [...limits.flatMap(ofAnswer), ...parameters.map(ofParameter)];
  const columns = [
    textColumn("Quantity", "label"),
    numberColumn("Before", "before"),
    numberColumn("After", "after"),
    numberColumn("Change", "relative_change", signed),
  ];
  return table(
    "What changed",
    columns,
    rows.filter(({ before, after }) => before != null || after != null),
  );
}

async function repetitionView(version, { fit, question, answer }) {
  const request = { dataset_id: version.id, intervals_ids: answer ? [answer.id] : [] };
  let found;
  do found = await post(`/fits/${fit.id}/repeat`, request);
  while (found.status !== "done");
  const [repeated] = found.intervals;
  const verdict =
    repeated?.after_id && !repeated.error && (await get(`/intervals/${repeated.after_id}`)).answers[0].requirement;
  const href = addressOf({ url: `${ROOT}/fits/${found.fit_id}` }, question);
  return [
    h("p.finding", found.summary),
    repeated?.error && problemBox(new Problem(repeated.error)),
    repeated?.answers.map(({ before, after }) => [quiet(`Before: ${before}`), h("p", `Now: ${after}`)]),
    verdict && verdictView(verdict),
    changesTable(found),
    h("div", h("a.button.primary", { href }, `Go on with version ${found.version}`)),
  ];
}

/** `shown` is the {fit, question, answer} to repeat on `version`. */
export function repeatOffer(version, shown) {
  const [node, status] = [h("div.stack"), h("div")];
  async function repeat(slot) {
    fill(slot, h("p.quiet.waiting", "Working…"));
    const view = await repetitionView(version, shown);
    fill(node, view).querySelector(".button").focus();
  }
  const button = action(`Repeat the analysis on version ${version.version}`, status, repeat, "primary");
  return fill(node, h("div.actions", button, link(`/datasets/${version.id}`, "Just open it")), status);
}

/** Says so, where the data have been corrected since. */
export function newerVersion(dataset, shown) {
  const slot = h("div");
  load(slot, async () => {
    const [newest] = (await get(`/datasets/${dataset.id}/versions`, { limit: 1 })).items;
    const said = `This is version ${dataset.version} of the data. The newest is version ${newest.version}. ${newest.change}`;
    return newest.id !== dataset.id && h("div.card.lead-on.stack", h("p", said), repeatOffer(newest, shown));
  });
  return slot;
}
