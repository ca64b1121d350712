// Choosing a file of data.

import { h } from "../lib/dom.js";

const FILE_TYPES = ".csv,.tsv,.txt,.dat,.xlsx,.xls,.ods,text/*";

// A copy, since a browser refuses to read a file again once it has been changed on disk.
export const copyOf = async (file) => new File([await file.arrayBuffer()], file.name);

export function fileButton(label, onFile, look) {
  const input = h("input.unseen", { type: "file", accept: FILE_TYPES });
  input.addEventListener("change", async () => {
    const file = input.files[0] && (await copyOf(input.files[0]));
    // Cleared, so that choosing the same file again, once corrected, counts as a change.
    input.value = "";
    if (file) onFile(file);
  });
  return h(`label.button.${look}`, input, label);
}
