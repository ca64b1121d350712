// Overruling how a file is read. None of this is needed for an ordinary file.

import { inline, merged, tucked } from "../forms/compose.js";
import { number, select, text } from "../forms/fields.js";

const DELIMITERS = { ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Space" };
const DECIMALS = { ".": "Point (1.5)", ",": "Comma (1,5)" };
const STEP_TIMES = { ends: "When steps end", starts: "When steps start", durations: "How long steps last" };
const DATE_ORDERS = { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" };
export const KINDS = {
  failure_times: "Failure times",
  inspections: "Inspections",
  one_shot: "One-shot devices",
  degradation: "Degradation readings",
};

function overruling(label, labels, found) {
  const automatic = { value: undefined, label: found in labels ? `As found: ${labels[found]}` : "As found" };
  return select(label, [automatic, ...Object.entries(labels).map(([value, shown]) => ({ value, label: shown }))]);
}

/** Reads as options of an import. `preview` is the first reading of the file. */
export function readingOptions(preview) {
  const sheets = Object.fromEntries(preview.sheets.map((name) => [name, name]));
  const isText = preview.format === "text";
  const totals = [
    { value: undefined, label: "As found" },
    { value: false, label: "Since the last inspection" },
    { value: true, label: "Running totals" },
  ];
  return tucked(
    "How the file is read",
    merged(
      [
        inline({
          sheet: preview.sheets.length > 1 && overruling("Sheet of the data", sheets, preview.sheet),
          steps_sheet: preview.sheets.length > 1 && overruling("Sheet of the steps", sheets),
          kind: overruling("Kind of data", KINDS, preview.kind),
          decimal: overruling("Decimal mark", DECIMALS, preview.decimal),
          delimiter: isText && overruling("Between cells", DELIMITERS, preview.delimiter),
          cumulative: select("Failures at inspections are", totals),
          step_times: overruling("A step table's times say", STEP_TIMES),
          date_order: overruling("Order in dates", DATE_ORDERS),
          started_on: text("All units started on", null, { placeholder: "YYYY-MM-DD" }),
          observed_until: text("Units with no end date ran until", null, { placeholder: "YYYY-MM-DD" }),
          header_row: number("Header row", null, {
            whole: true,
            placeholder: preview.header_row,
            hint: "0 if there is none.",
          }),
          failed_value: text("Status that means failed"),
          encoding: isText && text("Encoding", null, { placeholder: preview.encoding }),
        }),
      ],
      "div.fields",
    ),
  );
}
