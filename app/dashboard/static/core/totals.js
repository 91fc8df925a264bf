// Keys, and the sums of past readings that go before a forecast of totals.
import { observationsOf } from "./observations.js";
import { read } from "./api.js";
import { position } from "./numbers.js";

const DAY = 86_400_000;
const MOST_POINTS = 300_000;
const FEW_SERIES = 12;
export const PERIODS = [["P1D", "Days", 1], ["P1W", "Weeks", 7], ["P1M", "Months", 28], ["P3M", "Quarters", 89], ["P1Y", "Years", 365]];

/** Each key that tells some of the outputs apart, with its values. */
export function keysOf(outputs) {
  const found = new Map();
  for (const [key, value] of outputs.flatMap(({ keys }) => Object.entries(keys))) found.set(key, (found.get(key) ?? new Set()).add(value));
  return new Map([...found].filter(([, values]) => values.size > 1));
}

export const hasKeys = (output, keys) => Object.entries(keys).every(([key, value]) => output.keys[key] === value);

/** Those that hold several of the series' steps, which are so many milliseconds long. */
export const periodsOver = (step) => PERIODS.filter(([, , days]) => days * DAY > 1.5 * step);

/** On the clock that `x` is written in. */
function periodStart(x, every) {
  const day = new Date(x.slice(0, 10));
  const months = { P1M: 1, P3M: 3, P1Y: 12 }[every];
  if (months) day.setUTCMonth(day.getUTCMonth() - (day.getUTCMonth() % months), 1);
  if (every === "P1W") day.setUTCDate(day.getUTCDate() - ((day.getUTCDay() + 6) % 7));
  return day.toISOString().slice(0, 10);
}

/** By name. A table that is too large to add up here has none. */
export async function readingsOf(dataset, outputs, signal) {
  if (outputs.length <= FEW_SERIES) {
    return new Map(await Promise.all(outputs.map(async ({ name }) => [name, await observationsOf(dataset, name, signal)])));
  }
  if (dataset.outputs.reduce((sum, { count }) => sum + count, 0) > MOST_POINTS) return new Map();
  return Map.groupBy(await read({ path: `datasets/${dataset.id}/observations` }, signal), ({ output }) => output);
}

/** Before `end`. The first period may be partial, and is left out. */
export function summed(rows, every, end) {
  const sums = new Map();
  for (const { x, y } of rows) {
    const start = every ? periodStart(x, every) : x;
    sums.set(start, (sums.get(start) ?? 0) + y);
  }
  const last = position(every ? end.slice(0, 10) : end);
  return [...sums].map(([x, y]) => ({ x, y })).filter(({ x }) => position(x) < last).sort((one, other) => position(one.x) - position(other.x)).slice(every ? 1 : 0);
}
