// Keeps long series quick to draw.
import { position } from "../core/numbers.js";

const STRETCHES = 1000;

/** Of many rows sorted by x, those within `range` and one on each side. */
export function inView(rows, range) {
  if (!range || rows.length <= 2 * STRETCHES) return rows;
  return rows.slice(Math.max(0, firstFrom(rows, range[0]) - 1), firstFrom(rows, range[1]) + 1);
}

/** Of many rows, each stretch keeps its lowest and highest, so that no spike is lost. */
export function thin(shown) {
  if (shown.length <= 2 * STRETCHES) return shown;
  const kept = new Set([shown[0]]);
  for (let stretch = 0; stretch < STRETCHES; stretch++) {
    const [start, end] = [stretch, stretch + 1].map((edge) => Math.floor((edge * shown.length) / STRETCHES));
    let [low, high] = [start, start];
    for (let index = start; index < end; index++) {
      if (shown[index].y < shown[low].y) low = index;
      if (shown[index].y > shown[high].y) high = index;
    }
    kept.add(shown[Math.min(low, high)]).add(shown[Math.max(low, high)]);
  }
  return [...kept.add(shown.at(-1))];
}

function firstFrom(rows, x) {
  const wanted = position(x);
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (position(rows[middle].x) < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}
