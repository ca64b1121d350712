// Where data come from: a file that is chosen or dropped, or cells that are pasted.

import { copyOf, fileButton } from "../forms/file.js";
import { button, disclosure, h } from "../lib/dom.js";

/** Calls `onSource({file, pasted?})`. With a `current` source, it offers to replace that. */
export function sourcePicker(onSource, current) {
  const cells = h(
    "textarea",
    { rows: 7, wrap: "off", spellcheck: "false", "aria-label": "Pasted cells" },
    current?.pasted,
  );
  const readCells = () => {
    if (!cells.value.trim()) return cells.focus();
    onSource({ file: new File([cells.value], "Pasted cells.txt"), pasted: cells.value });
  };
  const hover = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
  };
  const ondrop = async (event) => {
    hover(false)(event);
    if (event.dataTransfer.files.length) onSource({ file: await copyOf(event.dataTransfer.files[0]) });
  };
  const zone = h(
    current ? "div.drop.small" : "div.drop",
    { ondragover: hover(true), ondragleave: hover(false), ondrop },
    h("strong", current ? current.file.name : "Drop your test data here"),
    fileButton(
      current ? "Replace the file" : "Choose a file",
      (file) => onSource({ file }),
      current ? "secondary" : "primary",
    ),
    !current &&
      h("p.quiet", "Excel, CSV, text or ods, just as you saved it: failure times, counts or readings of wear."),
  );
  const title = current?.pasted ? "Edit the pasted cells" : "Or paste cells from a spreadsheet";
  return h("div.stack", zone, disclosure(title, [cells, h("div", button("Read the cells", readCells))]));
}
