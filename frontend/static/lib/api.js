// The REST API. A path here is both a resource's address under the root and the address of its page.

export const ROOT = "/api/v1";

/** A problem document, thrown. */
export class Problem extends Error {
  title = "";
  detail = "";
  code = "";
  /** @type {{message: string, field?: string, row?: number, column?: string}[]} */
  errors = [];

  constructor(document) {
    super(document.detail);
    Object.assign(this, document);
  }
}

async function call(method, path, body) {
  const isJson = body !== undefined && !(body instanceof FormData);
  const request = isJson ? { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } } : { body };
  const response = await fetch(ROOT + path, { method, ...request }).catch(() => {
    throw new Problem({ title: "No answer", detail: "The server cannot be reached. Start it, then try again." });
  });
  if (response.status === 401)
    location.assign(`/sign-in?next=${encodeURIComponent(location.pathname + location.search)}`);
  if (response.status === 204) return null;
  if (!response.headers.get("Content-Type")?.includes("json")) {
    throw new Problem({ title: "No answer", detail: `The server answered with status ${response.status}. Try again.` });
  }
  const document = await response.json();
  if (!response.ok) throw new Problem(document);
  return document;
}

/** A list becomes a repeated parameter, and what is missing is left out. */
export function withQuery(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

export const get = (path, query) => call("GET", withQuery(path, query));
export const post = (path, body) => call("POST", path, body);
export const patch = (path, body) => call("PATCH", path, body);
export const remove = (path) => call("DELETE", path);
export const pathOf = (resource) => resource.url.slice(ROOT.length);
