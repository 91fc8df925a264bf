// Numbers, times and names as people read them.
import { tidy } from "./numbers.js";
import { zoneName } from "./zone.js";

export function number(value, digits = 5) {
  const size = Math.abs(value);
  if (size && (size < 1e-4 || size >= 1e15)) return value.toExponential(digits - 1);
  return value.toLocaleString("en", size >= 10 ** digits ? { maximumFractionDigits: 1 } : { maximumSignificantDigits: digits });
}

export const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);

export const levelName = (level) => `${number(100 * level)}%`;

export const count = (amount, noun) => `${amount.toLocaleString("en")} ${noun}${amount === 1 || noun === "series" ? "" : "s"}`;

export function point(x) {
  if (Array.isArray(x)) return x.map(point).join(", ");
  if (typeof x === "string" && !/^\d{4}-\d\d-\d\dT/.test(x)) return x; // A category, or a plain date.
  if (typeof x === "string") return x.replace(/(\.0+)?(Z|[+-]\d\d:\d\d)$/, "").replace(/T00:00:00$|:00$/, "").replace("T", " ");
  return String(Number.isInteger(x) ? x : Number(x.toPrecision(Math.abs(x) < 1e5 ? 7 : 13)));
}

export const DAY_SECONDS = 86_400;
const UNITS = [["year", 365.25 * DAY_SECONDS], ["month", 30.44 * DAY_SECONDS], ["day", DAY_SECONDS], ["hour", 3600], ["minute", 60]];
const SEASONS = new Map([["P1D", "daily"], ["P7D", "weekly"], ["P1M", "monthly"], ["P3M", "quarterly"], ["P1Y", "yearly"]]);

/** A length along the input: seconds for times. */
export function distance(length, { kind, names }) {
  if (kind !== "datetime") return `${number(length, 3)} (${names[0]})`;
  const [unit, size] = UNITS.find(([, seconds]) => Math.abs(length) >= 3 * seconds || (seconds <= DAY_SECONDS && length % seconds === 0 && length !== 0)) ?? ["second", 1];
  return count(Number(Math.abs(length / size) < 10 ? (length / size).toPrecision(2) : Math.round(length / size)), unit);
}

/** A lead of whole months is measured in steps of 30 or 31 days. */
export function timing(lag, input) {
  const months = Math.abs(lag) / (30.44 * DAY_SECONDS);
  const isWhole = input.kind === "datetime" && Math.abs(months / Math.round(months) - 1) < 0.025;
  return `${lag > 0 ? "Leads" : "Follows"} by ${isWhole ? count(Math.round(months), "month") : distance(Math.abs(lag), input)}`;
}

/** An estimated input, no finer than suits one that is `away` from now. 0 is unknown. */
export function roughPoint(x, away) {
  if (typeof x !== "string") return point(away ? tidy(x, 10 * away) : x);
  return x.slice(0, away >= 3 * DAY_SECONDS ? 10 : away >= 600 ? 16 : 19).replace("T", " ");
}

/** Of a number, or of an ISO 8601 duration. */
export function lengthName(length) {
  const [, amount, unit] = /^P(\d+)([YMW])$/.exec(length) ?? [];
  if (unit) return count(Number(amount), { Y: "year", M: "month", W: "week" }[unit]);
  const [, days, hours, minutes, seconds] = /^P(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/.exec(length) ?? [];
  const total = DAY_SECONDS * (days ?? 0) + 3600 * (hours ?? 0) + 60 * (minutes ?? 0) + Number(seconds ?? 0);
  if (total) return distance(total, { kind: "datetime" });
  return Number.isNaN(Number(length)) ? length : number(Number(length), 3);
}

export const seasonName = (length) => SEASONS.get(length) ?? `every ${lengthName(length)}`;

/** When something was done: on the clock of `zone`, or else the browser's. */
export const moment = (time, zone) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium", timeZone: zone ?? undefined });

export const shorten = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

export const ROLE_NAMES = { value: "Values", known: "Driver", past: "Driver", event: "Failures" };

export const datasetName = (dataset) => dataset.name ?? `Dataset ${dataset.id.slice(-6)}`;

export function inputName({ names, kind }) {
  if (kind !== "datetime") return names.join(", ");
  return `${names[0] === "x" ? "time" : names[0]} (${zoneName()})`;
}

export function summary(dataset) {
  const points = dataset.outputs.reduce((sum, output) => sum + output.count, 0);
  const amountOf = (...roles) => dataset.outputs.filter(({ role }) => roles.includes(role)).length;
  const [drivers, units] = [amountOf("known", "past"), amountOf("event")];
  const series = count(amountOf("value"), "series") + (drivers ? ` and ${count(drivers, "driver")}` : "") + (units ? ` of ${count(units, "unit")}` : "");
  return `${series} · ${count(points, "point")} · over ${dataset.input.names.join(", ")}${dataset.time_zone ? ` (${dataset.time_zone})` : ""}`;
}
