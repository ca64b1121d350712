// Computations of any type, as a list to open and delete from.

import { pathOf } from "./api.js";
import { link } from "./dom.js";
import { moment } from "./format.js";
import { deleteButton, listEntry, pagedEntries } from "./paging.js";

const NOUNS = {
  fit: "Fit",
  intervals: "Limits",
  sampling_distribution: "Exact law",
  test: "Test",
  comparison: "Comparison",
  plan: "Plan",
  study: "Study",
  report: "Report",
};

export function jobEntry(job, end) {
  const details = [NOUNS[job.type], moment(job.created_at), job.status !== "done" && job.status];
  return listEntry(link(pathOf(job), job.title), details, end);
}

/** @param {(job: any) => unknown} onDelete */
export function jobList(path, query, limit, emptyText, onDelete = () => {}) {
  const entry = (job, reload) => {
    const subject = `“${job.title}”${job.type === "fit" ? ", with its limits, tests and reports" : ""}`;
    return jobEntry(
      job,
      deleteButton(pathOf(job), subject, () => Promise.all([reload(), onDelete(job)])),
    );
  };
  return pagedEntries(path, query, limit, entry, emptyText);
}
