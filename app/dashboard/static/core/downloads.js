// Saves files, as CSV in the way of the user's own. They are fetched, not linked, because a link cannot carry the API key.
import { read, send } from "./api.js";
import { h } from "./dom.js";
import { datasetName, point } from "./format.js";

const TIME_FIELDS = ["x", "origin", "likely", "earliest", "latest", "last_read"];

export const stemOf = (dataset) => datasetName(dataset).replace(/\.\w+$/, "");

export function save(name, ending, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: `${name.replace(/[^\p{L}\p{N}-]+/gu, "_").slice(-100)}.${ending}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Without the mark, Excel would not take the text for UTF-8.
const saveCsv = (name, text) => save(name, "csv", new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv" }));

function cell(value, { delimiter, decimal }) {
  // A spreadsheet would run text that starts like a formula, and may split a cell at a semicolon or a tab.
  const text = typeof value === "number"
    ? String(value).replace(".", decimal)
    : String(value ?? "").replace(/(?<![^;\t\r\n])(?=[\s"]*[=+\-@])/g, "'");
  const needsQuotes = text.includes(delimiter) || (typeof value === "string" && /[",;\t\r\n]/.test(text));
  return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
}

function written(x, day, hasClock) {
  const [, year, month, date, clock = " 00:00"] = /(\d+)-(\d+)-(\d+)( .*)?/.exec(point(x));
  return day.replace("%Y", year).replace("%y", year.slice(2)).replace("%m", month).replace("%d", date) + (hasClock ? clock : "");
}

/** One column per field of the rows. Several inputs get a column each, under their own names. */
export async function saveRows(name, rows, { id, input }) {
  const [style, fields] = [await read({ path: `datasets/${id}/style` }), [...new Set(rows.flatMap(Object.keys))]];
  const times = input.kind === "datetime" ? fields.filter((field) => TIME_FIELDS.includes(field)) : [];
  const hasClock = rows.some((row) => times.some((field) => row[field] && point(row[field]).includes(" ")));
  const header = fields.flatMap((field) => (field === "x" && input.names.length > 1 ? input.names : field));
  const cellsOf = (row) => fields.flatMap((field) => (times.includes(field) && row[field] ? written(row[field], style.day, hasClock) : row[field]));
  saveCsv(name, [header, ...rows.map(cellsOf)].map((cells) => `${cells.map((one) => cell(one, style)).join(style.delimiter)}\r\n`).join(""));
}

/** Resolves to the codes of the reply's warnings. */
export async function saveReply(name, { path, query }) {
  const reply = await send({ path, query: { ...query, format: "csv", style: "original" } });
  saveCsv(name, await reply.text());
  return reply.headers.get("Pairgp-Warnings")?.split(", ") ?? [];
}
