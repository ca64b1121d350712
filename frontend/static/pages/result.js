import { get } from "../lib/api.js";
import { finished } from "../lib/computations.js";
import { h, heading, quiet } from "../lib/dom.js";
import { pending, startPage } from "../lib/loading.js";
import { reportButton, takeaway } from "../lib/takeaway.js";
import { comparisonView } from "../results/comparison.js";
import { exactLawView } from "../results/exact-law.js";
import { intervalsView } from "../results/intervals.js";
import { testView } from "../results/test.js";

const VIEWS = {
  intervals: intervalsView,
  comparison: comparisonView,
  report: ({ author, notes, sentences }) =>
    h(
      "section.card.accent.stack",
      quiet(author),
      notes && h("p.notes", notes),
      sentences.map((sentence) => h("p", sentence)),
    ),
  sampling_distribution: exactLawView,
  test: (test) => h("section.card.accent.stack", quiet(`Hypothesis: ${test.hypothesis}`), testView(test)),
};

startPage(async ({ path }) => {
  const begun = await get(path);
  const fit = begun.fit_id && (await get(`/fits/${begun.fit_id}`));
  const href = fit ? `/fits/${fit.id}` : `/datasets/${begun.dataset_id}`;
  const report = h("span");
  return [
    heading(begun.title, fit?.description, h("a.button.secondary", { href }, "Open the analysis"), report),
    pending(async (slot) => {
      const result = await finished(begun, slot);
      report.append(reportButton(result));
      return [VIEWS[result.type](result), takeaway(result)];
    }),
  ];
});
