import { get } from "../lib/api.js";
import { UNFINISHED, pause, progressBar } from "../lib/computations.js";
import { fill, h, heading, quiet, section } from "../lib/dom.js";
import { jobEntry, jobList } from "../lib/job-list.js";
import { startPage } from "../lib/loading.js";
import { problemBox } from "../lib/problems.js";

const POLL = 700;

const endedList = () => jobList("/jobs", { status: ["done", "failed", "cancelled"] }, 15, "Nothing has run yet.");

/** Rows are updated in place, so that a Cancel button does not vanish under the pointer. */
async function watch(list, status, onEnded) {
  const rows = new Map();
  for (; ; await pause(POLL)) {
    try {
      const { items } = await get("/jobs", { status: UNFINISHED, limit: 1000 });
      const ended = [...rows.keys()].filter((id) => !items.some((job) => job.id === id));
      for (const id of ended) {
        rows.get(id).node.remove();
        rows.delete(id);
      }
      for (const job of items.toReversed()) {
        if (!rows.has(job.id)) {
          const progress = progressBar(job);
          rows.set(job.id, { progress, node: list.appendChild(jobEntry(job, progress.node)) });
        }
        rows.get(job.id).progress.show(job);
      }
      fill(status, !items.length && quiet("Nothing is running."));
      if (ended.length) onEnded();
    } catch (problem) {
      fill(status, problemBox(problem));
    }
  }
}

startPage(() => {
  const [running, status, ended] = [h("ul.entries.running"), h("div"), h("div.card", endedList())];
  watch(running, status, () => fill(ended, endedList()));
  return [
    heading("Jobs", "Long work goes on when you leave its page, and resumes after a restart."),
    section("Running", h("div.card", running, status)),
    section("Ended", ended),
  ];
});
