// Calls the API. A request is plain data, {path, query, method, body, file, headers}, so that it can be shown as a curl line too.
import { queryString } from "./address.js";
import { askForKey, currentKey } from "./key.js";
import { reviver } from "./zone.js";

export class ApiError extends Error {
  constructor(status, message, code) {
    super(message);
    Object.assign(this, { status, code });
  }
}

export const urlOf = ({ path, query }) => new URL(`v1/${path}${queryString(query)}`, document.baseURI).href;

function optionsOf({ method, body, file, headers: given }, key) {
  const headers = { ...given, ...(key && { Authorization: `Bearer ${key}` }) };
  if (file) {
    const form = new FormData();
    form.append("file", file);
    return { method: "POST", headers, body: form };
  }
  if (body) return { method: method ?? "POST", headers: { ...headers, "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return { method, headers };
}

const OWN_WORDS = {
  unauthorized: "This service needs an API key. Press “Try again” to enter one.",
  read_only_key: "This key may only read. Press “Forget key”, and enter one that may write.",
  metrics_only_key: "This key is only for metrics. Press “Forget key”, and enter one that may read.",
  precondition_failed: "Somebody changed this meanwhile. Reload the page to see how.",
};

async function errorOf(reply) {
  const { code, detail } = await reply.json().catch(() => ({}));
  return new ApiError(reply.status, OWN_WORDS[code] ?? detail ?? `The service answered with status ${reply.status}. Try again in a moment.`, code);
}

export async function send(request, signal) {
  const key = currentKey();
  const reply = await fetch(urlOf(request), { ...optionsOf(request, key), signal }).catch((error) => {
    throw signal?.aborted ? error : new ApiError(0, "The service did not answer. Check that it is running, then try again.");
  });
  if (reply.ok) return reply;
  if (reply.status === 401) {
    const reason = key ? "That key was not accepted. Enter another." : "Ask whoever runs the service for one.";
    if (key !== currentKey() || (await askForKey(reason))) return send(request, signal);
  }
  throw await errorOf(reply);
}

export const read = async (request, signal) => JSON.parse(await (await send(request, signal)).text(), reviver());

/** Null if there is no such thing. */
export const readIfThere = (request, signal) => read(request, signal).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

export async function readAll({ path, query }, signal) {
  let items = [];
  let cursor = null;
  do {
    const page = await read({ path, query: { ...query, limit: 2000, cursor } }, signal);
    items = items.concat(page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}
