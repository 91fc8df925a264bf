// Times on the dataset's own clock. They keep their offset for the API, and Plotly draws them without it.
const TIME_FIELDS = new Set(["x", "from", "to", "origin", "since", "median", "lower", "upper", "last_read"]);
const QUARTER_HOUR = 900_000;
let clock = null;

/** With no zone, times stay in UTC. */
export function useZone(zone) {
  clock = zone && { zone, offsets: new Map(), names: new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" }) };
}

export const zoneName = () => clock?.zone ?? "UTC";

/** Such as +01:00. */
function offsetAt(time) {
  const key = Math.floor(time / QUARTER_HOUR);
  if (!clock.offsets.has(key)) clock.offsets.set(key, /[+-]\d\d:\d\d/.exec(clock.names.format(time))?.[0] ?? "+00:00");
  return clock.offsets.get(key);
}

/** Epoch milliseconds as ISO 8601. */
export function timeAt(time) {
  if (!clock) return new Date(time).toISOString();
  const offset = offsetAt(time);
  return new Date(time - Date.parse(`1970-01-01T00:00${offset}`)).toISOString().replace(/(\.000)?Z/, offset);
}

const moved = (value) => (typeof value === "string" && /^\d{4}-.*T.*Z$/.test(value) ? timeAt(Date.parse(value)) : value);

/** For JSON.parse. */
export const reviver = () =>
  clock && ((name, value) => (!TIME_FIELDS.has(name) ? value : Array.isArray(value) ? value.map(moved) : moved(value)));

/** A time as it is typed or read off a chart, such as 2012 or 2012-03-04 10:00. With `last`, a period means its end. */
export function typedTime(text, last = false) {
  const [, year, month, day, hours] = /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[ T]([\d:.]+))?)?)?$/.exec(text.trim()) ?? [];
  const start = Date.parse(`${year}-${month ?? "01"}-${day ?? "01"}T${hours?.padEnd(5, ":00") ?? "00:00"}Z`);
  if (!year || Number.isNaN(start) || new Date(start).getUTCDate() !== Number(day ?? 1)) return text;
  const end = day ? start + 86_400_000 : Date.UTC(year, month ?? 12);
  const wall = last && !hours ? end - 1000 : start;
  const naive = new Date(wall).toISOString().replace(/(\.000)?Z/, "");
  return naive + (clock ? offsetAt(Date.parse(naive + offsetAt(wall))) : "Z");
}
