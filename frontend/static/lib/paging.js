// A list of the API, one page at a time.

import { get, remove } from "./api.js";
import { button, h, quiet } from "./dom.js";
import { count } from "./format.js";
import { action, load } from "./loading.js";

/** `show(items, reload)` draws a page. */
export function paged(path, query, limit, show, emptyText) {
  const node = h("div.stack");
  function open(offset) {
    return load(node, async () => {
      let page = await get(path, { ...query, offset, limit });
      // Deleting the only entry of the last page leaves that page empty.
      if (offset && !page.items.length) page = await get(path, { ...query, offset: offset - limit, limit });
      if (!page.total) return quiet(emptyText);
      return [show(page.items, () => open(page.offset)), page.total > limit && pager(page)];
    });
  }
  function pager({ offset, items, total }) {
    const turn = (label, to) => {
      const go = async () => {
        await open(to);
        node.querySelector(`.pager button:enabled${to > offset ? ":last-child" : ""}`)?.focus();
      };
      return Object.assign(button(label, go), { disabled: to < 0 || to >= total });
    };
    const place = h("span.quiet", `${count(offset + 1)}–${count(offset + items.length)} of ${count(total)}`);
    return h("div.actions.pager", turn("Previous", offset - limit), place, turn("Next", offset + limit));
  }
  open(0);
  return node;
}

/** `entry(item, reload)` gives each item's `listEntry`. */
export function pagedEntries(path, query, limit, entry, emptyText) {
  const show = (items, reload) =>
    h(
      "ul.entries",
      items.map((item) => entry(item, reload)),
    );
  return paged(path, query, limit, show, emptyText);
}

/** `subject` completes the question "Delete …?". */
export function deleteButton(path, subject, afterwards) {
  const slot = h("div");
  const ask = async () => {
    if (!confirm(`Delete ${subject}? This cannot be undone.`)) return;
    await remove(path);
    await afterwards();
  };
  return h("div", action("Delete", slot, ask, "plain"), slot);
}

/** One entry of a list of stored things. */
export const listEntry = (title, details, end) =>
  h("li", h("div", title, quiet(details.filter(Boolean).join(" · "))), end);
