// The stored data sets, each in its newest version, to search and open.

import { withQuery } from "../lib/api.js";
import { fill, h, link } from "../lib/dom.js";
import { moment, unitCounts } from "../lib/format.js";
import { deleteButton, listEntry, pagedEntries } from "../lib/paging.js";

const PAGE_SIZE = 6;
const TYPING_PAUSE = 250;

/** `purpose` names the question to open a data set with. */
export function datasetList(purpose = undefined) {
  function entry({ id, name, summary, version, created_at: created }, reload) {
    const path = `/datasets/${id}`;
    const subject = `${version > 1 ? `version ${version} of ` : ""}“${name}” and everything computed from it`;
    const details = [unitCounts(summary), version > 1 && `version ${version}`, moment(created)];
    return listEntry(link(withQuery(path, { ask: purpose }), name), details, deleteButton(path, subject, reload));
  }
  const found = h("div");
  let timer;
  function search(q) {
    found.ariaBusy = null;
    fill(
      found,
      pagedEntries("/datasets", { latest: true, q }, PAGE_SIZE, entry, q ? "None has these words." : "None yet."),
    );
  }
  function oninput({ target }) {
    found.ariaBusy = "true";
    clearTimeout(timer);
    timer = setTimeout(() => search(target.value.trim() || undefined), TYPING_PAUSE);
  }
  search(undefined);
  const attributes = { type: "search", "aria-label": "Search the data sets", placeholder: "Search names and notes" };
  return h("div.stack.tight", h("input", { ...attributes, maxlength: 200, oninput }), found);
}
