// Arithmetic on inputs, where a time counts as its epoch milliseconds.

/** A time as typed into a form has no offset, and is UTC as it is for the API. */
export function position(x) {
  if (typeof x !== "string") return x;
  return Date.parse(/:\d\d(\.\d+)?$/.test(x) && !/[+-]\d\d:\d\d$/.test(x) ? `${x.replace(" ", "T")}Z` : x);
}

export const column = (rows, name) => rows.map((row) => row[name]);

export const isCategory = (values) => values.some((value) => typeof value === "string");

export const extent = (values) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

/** Drops the digits that are far finer than `step`. */
export function tidy(value, step) {
  const digits = Math.ceil(Math.log10(Math.abs(value) / step)) + 3;
  return Number.isFinite(digits) ? Number(value.toPrecision(Math.min(17, Math.max(1, digits)))) : value;
}

/** At most `most` of the rows, evenly spaced, with the first and the last. */
export function evenly(rows, most) {
  if (rows.length <= most) return rows;
  return Array.from({ length: most }, (_, index) => rows[Math.round((index * (rows.length - 1)) / (most - 1))]);
}
