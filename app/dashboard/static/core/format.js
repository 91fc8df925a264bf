// Numbers, times and names as people read them.

export function number(value, digits = 5) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e15)) return value.toExponential(digits - 1);
  return value.toLocaleString("en", size >= 10 ** digits ? { maximumFractionDigits: 1 } : { maximumSignificantDigits: digits });
}

export const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

export const levelName = (level) => `${number(100 * level)}%`;

export const count = (amount, noun) => `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;

/** An input as a form holds it, which the API reads back as the same value. */
export const editable = (x) => String(x).replace(/(\.0+)?(Z|\+00:00)$/, "").replace(/T00:00:00$/, "");

export function point(x) {
  if (Array.isArray(x)) return x.map(point).join(", ");
  if (typeof x === "string") return editable(x).replace("T", " ");
  return String(Number.isInteger(x) ? x : Number(x.toPrecision(Math.abs(x) < 1e5 ? 7 : 13)));
}

export const moment = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

export const shorten = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

export const datasetName = (dataset) => dataset.name ?? `Dataset ${dataset.id.slice(-6)}`;

export function inputName({ names, kind }) {
  if (kind !== "datetime") return names.join(", ");
  return `${names[0] === "x" ? "time" : names[0]} (UTC)`;
}

export function summary(dataset) {
  const points = dataset.outputs.reduce((sum, output) => sum + output.count, 0);
  return `${count(dataset.outputs.length, "output")} · ${count(points, "point")} · over ${inputName(dataset.input)}`;
}
