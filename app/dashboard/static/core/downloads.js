// Saves CSV files. They are fetched, not linked, because a link cannot carry the API key.
import { send } from "./api.js";
import { h } from "./dom.js";

function save(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `${name.replace(/[^\p{L}\p{N}-]+/gu, "_").slice(-100)}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function cell(value) {
  if (typeof value !== "string") return value;
  // A spreadsheet would run text that starts like a formula, and may split a cell at a semicolon or a tab.
  const inert = value.replace(/(?<![^;\t\r\n])(?=[\s"]*[=+\-@])/g, "'");
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** One column per field of the rows. Several inputs get a column each, under their own names. */
export function saveRows(name, rows, input) {
  const fields = Object.keys(rows[0]);
  const header = fields.flatMap((field) => (field === "x" && input.names.length > 1 ? input.names : field));
  const lines = [header, ...rows.map((row) => fields.flatMap((field) => row[field]))];
  save(name, new Blob(lines.map((cells) => `${cells.map(cell).join(",")}\r\n`), { type: "text/csv" }));
}

export async function saveReply(name, { path, query }) {
  save(name, await (await send({ path, query: { ...query, format: "csv" } })).blob());
}
