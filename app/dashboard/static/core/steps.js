// How far apart a series' points are, and how far ahead it makes sense to look.
import { position } from "./numbers.js";
import { fullest, observationsOf } from "./observations.js";
import { refusal } from "./typed.js";
import { typedTime } from "./zone.js";

const DAY = 86_400_000;
const ROUND_SPANS = [365, 91, 28, 7, 1].map((days) => days * DAY);
const [FEWEST_STEPS, MOST_STEPS] = [4, 366];
const [CURVE_POINTS, MOST_OWN_STEPS] = [500, 2000];

/** The median distance between the last distinct inputs. */
export function usualStep(rows) {
  const places = rows.slice(-200).map(({ x }) => position(x));
  const gaps = places.slice(1).map((place, index) => place - places[index]).filter(Boolean).sort((one, other) => one - other);
  return gaps[gaps.length >> 1];
}

/** The chosen horizon, or else a year, a quarter, four weeks, a week or a day: the longest that the data holds twice, or the shortest that it holds. */
export async function horizonOf({ dataset, query, signal }) {
  if (query.horizon) return query.horizon;
  const rows = await observationsOf(dataset, fullest(dataset).name, signal);
  const step = usualStep(rows);
  const round = dataset.input.kind === "datetime" ? ROUND_SPANS.map((span) => Math.round(span / step)) : [];
  const held = round.filter((steps) => steps >= FEWEST_STEPS && steps <= Math.min(MOST_STEPS, rows.length));
  const fitting = held.find((steps) => steps <= rows.length / 2) ?? held.at(-1);
  return fitting ?? Math.min(100, Math.max(FEWEST_STEPS, Math.round(rows.length / 5)));
}

/** The query for a curve over a range: on the series' own calendar, unless that takes too many points. */
export function curveQuery(rows, from, to) {
  const own = typeof rows[0]?.x === "string" && (position(to) - position(from)) / usualStep(rows) <= MOST_OWN_STEPS;
  return own ? { from, to, step: 1 } : { from, to, points: CURVE_POINTS };
}

/** How far the tabs about a limit look, unless the user says. */
export const reachOf = (dataset) => Math.max(1, Math.min(MOST_STEPS, fullest(dataset).count));

/** Series on one calendar are forecast for the same dates. Ages and aligned units each go on from their own end. */
export const originOf = ({ dataset, model }) => (dataset.input.kind === "datetime" && model.align !== "start" ? "table" : "own");

/** From and To as they were typed, for the API. */
export function rangeOf({ from, to }, { kind }) {
  function bound(text, last) {
    if (!text) return undefined;
    const value = kind === "datetime" ? typedTime(text, last) : Number(text);
    if (!Number.isNaN(position(value)) && (kind !== "datetime" || /^\d{4}-\d\d-\d\dT/.test(value))) return value;
    throw refusal(kind === "datetime" ? `“${text}” is no date. Type it as 2025, 2025-03, 2025-03-31 or 2025-03-31 14:00.` : `“${text}” is no number. Type one such as 12.5.`);
  }
  return { from: bound(from, false), to: bound(to, true) };
}
