// A view's whole state is in the fragment of its URL, such as #/fits/ID/forecast?target=CHF.

/** Leaves out empty values, and repeats the name for a list. */
export function queryString(query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const text = String(new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")));
  return text && `?${text}`;
}

export const link = (path, query) => `#/${path}${queryString(query)}`;

export function readAddress() {
  const [path, ...rest] = location.hash.replace(/^#\/?/, "").split("?");
  // An id goes into the paths of API calls, where a leading dot or an escape could name another route.
  const parts = path.split("/").map((part) => part.replace(/^\.|[^\w.-]/g, "_"));
  return { path: parts, query: Object.fromEntries(new URLSearchParams(rest.join("?"))) };
}

export const refresh = () => dispatchEvent(new Event("hashchange"));

export function go(address) {
  if (address === location.hash) refresh();
  else location.hash = address;
}

function amended(changes) {
  const { path, query } = readAddress();
  return link(path.join("/"), { ...query, ...changes });
}

/** Stays on this view, with some of its query changed. */
export const amend = (changes) => go(amended(changes));

/** Writes into the address what the view already shows, so that Back and a reload bring it back. */
export const note = (changes) => history.replaceState(null, "", amended(changes));
