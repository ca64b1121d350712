// Other models of the same data, ranked, with the answer under each.

import { merged, named, row, tucked, when } from "../forms/compose.js";
import { checkboxes, select } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { EXTENSIONS } from "../forms/model.js";
import { methodField } from "../forms/quantity.js";
import { reuse, stored } from "../lib/computations.js";
import { load } from "../lib/loading.js";
import { shownResult } from "../lib/takeaway.js";
import { comparisonView } from "../results/comparison.js";

const CANDIDATES = [
  { value: "all", label: "Every distribution and law" },
  { value: "law", label: "Every distribution, with this law" },
  { value: "distribution", label: "Every law, with this distribution" },
  { value: "stored", label: "The models that I have fitted" },
];

const PATH_CANDIDATES = [
  { value: "law", label: "Every response and power, with this law" },
  { value: "distribution", label: "Every law, with this response and power" },
  { value: "all", label: "Every response, power and law" },
  CANDIDATES.at(-1),
];

export function comparisonTab({ fit, dataset }, { quantity, level, sides }) {
  const models = select("Models to compare", fit.model.degradation ? PATH_CANDIDATES : CANDIDATES);
  // Calibrating the limits of every model would keep the table waiting, so it is done on request.
  const usual = dataset.summary.failures || fit.model.degradation ? "likelihood_ratio" : "recommended";
  const method = methodField(["calibrated", "likelihood_ratio", "wald_transformed"], usual, "Limits by");
  const wider = tucked("Try wider models too", named("extensions", checkboxes("Also with", EXTENSIONS, [])));
  const fields = merged([
    row({ candidates: models, method }),
    when(() => models.read() !== "stored" && !fit.model.degradation, wider),
  ]);
  async function run({ candidates, method, extensions }, slot) {
    const fitted = async () =>
      (await stored("fits", { dataset_id: fit.dataset_id })).map(({ model }) => model).filter(Boolean);
    const hold = candidates === "all" ? undefined : candidates;
    const varied = { model: fit.model, hold, extensions: extensions?.length ? extensions : undefined };
    const which = candidates === "stored" ? { models: await fitted() } : varied;
    return shownResult(
      comparisonView,
      reuse("comparisons", { dataset_id: fit.dataset_id, ...which, quantity, level, sides, method }),
      slot,
    );
  }
  const { node, slot } = form(fields, { Compare: run }, "card.stack");
  load(slot, () => run(fields.read(), slot));
  return node;
}
