// How wrong the planning values may be.

import { mapped, merged, named, row, tucked, unread, when } from "../forms/compose.js";
import { checkbox, numbers } from "../forms/fields.js";

/** @type {(given: Json | undefined, isFromFit: () => boolean) => Control} */
export function uncertaintyFields(given, isFromFit) {
  const fromFit = checkbox("Allow for the fit's own uncertainty", given?.from_fit, undefined);
  const usesFit = () => isFromFit() && fromFit.read();
  /** @type {(label: string, name: string, example: string) => any} */
  const range = (label, name, example) =>
    numbers(label, given?.[name], { hint: `From and to, such as “${example.replace(" ", "\u00a0")}”.` });
  const ranges = row({
    life: range("True life ÷ expected", "life", "0.5 2"),
    stress_effect: range("True effect of stress ÷ expected", "stress_effect", "0.8 1.2"),
    shape: range("True shape ÷ expected", "shape", "0.8 1.25"),
  });
  const fields = merged([when(isFromFit, unread(fromFit)), when(() => !usesFit(), ranges)]);
  const stated = mapped(fields, (/** @type {Json} */ read) => {
    if (usesFit()) return { from_fit: true };
    return Object.keys(read).length ? read : undefined;
  });
  return tucked("Stay good if these values are wrong", named("uncertainty", stated), Boolean(given));
}
