// Asking for the exact law of an estimate.

import { mapped, merged, row } from "../forms/compose.js";
import { numbers } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { parameterField } from "../forms/quantity.js";
import { reuse, stored } from "../lib/computations.js";
import { h, quiet } from "../lib/dom.js";
import { load } from "../lib/loading.js";
import { shownResult } from "../lib/takeaway.js";
import { exactLawView } from "../results/exact-law.js";

export function exactLawTab({ fit, context }) {
  const parameter = parameterField(
    context.parameters,
    fit.parameters.find(({ estimate }) => estimate != null),
  );
  const fields = merged(
    [
      mapped(parameter, ({ name, cause }) => ({ parameter: name, cause })),
      row(
        {
          true_values: numbers("True values", null, { hint: "For the chance of an estimate above the one observed." }),
          density_at: numbers("Density at", null, { hint: "Blank spans the whole law." }),
        },
        "div.inline",
      ),
    ],
    "div.fields",
  );
  const run = (request, slot) => shownResult(exactLawView, reuse("sampling-distributions", request, fit.id), slot);
  const { node, slot } = form(fields, { "Show the exact law": run }, "card.stack");
  load(slot, async () => {
    const [latest] = await stored("sampling-distributions", { fit_id: fit.id });
    return latest && shownResult(exactLawView, latest, slot);
  });
  return h(
    "div.stack",
    quiet("The bias and spread that an estimate really has in a test of this size, with no large-sample theory."),
    node,
  );
}
