// Arithmetic on inputs, where a time counts as its epoch milliseconds.

/** A time as typed into a form has no offset, and is UTC as it is for the API. */
export function position(x) {
  if (typeof x !== "string") return x;
  return Date.parse(/:\d\d(\.\d+)?$/.test(x) && !/[+-]\d\d:\d\d$/.test(x) ? `${x.replace(" ", "T")}Z` : x);
}

export const column = (rows, name) => rows.map((row) => row[name]);

export const extent = (values) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

/** Drops the digits that are far finer than `step`. */
export function tidy(value, step) {
  const digits = Math.ceil(Math.log10(Math.abs(value) / step)) + 3;
  return Number.isFinite(digits) ? Number(value.toPrecision(Math.min(17, Math.max(1, digits)))) : value;
}

/** The input that lies `share` of the way from `start` to `end`, which may be beyond `end`. */
export function along(start, end, share) {
  const length = position(end) - position(start);
  const value = position(start) + share * length;
  if (typeof start !== "string") return tidy(value, length / 10);
  const unit = [86_400_000, 60_000, 1000].find((size) => length > 50 * size) ?? 1;
  return new Date(Math.round(value / unit) * unit).toISOString();
}

/** At most `most` of the rows, evenly spaced, with the first and the last. */
export function evenly(rows, most) {
  if (rows.length <= most) return rows;
  return Array.from({ length: most }, (_, index) => rows[Math.round((index * (rows.length - 1)) / (most - 1))]);
}
