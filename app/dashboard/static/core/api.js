// Calls the API. A request is plain data, {path, query, method, body, file}, so that it can be shown as a curl line too.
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

function optionsOf({ method, body, file }, key) {
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  if (file) {
    const form = new FormData();
    form.append("file", file);
    return { method: "POST", headers, body: form };
  }
  if (body) return { method: method ?? "POST", headers: { ...headers, "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return { method, headers };
}

async function errorOf(reply) {
  const problem = await reply.json().catch(() => ({}));
  const readOnly = problem.code === "read_only_key";
  const detail = readOnly
    ? "This key may only read. To upload, fit or delete, use a key that may write."
    : problem.detail ?? `The service answered with status ${reply.status}. Try again in a moment.`;
  return new ApiError(reply.status, detail, problem.code);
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
