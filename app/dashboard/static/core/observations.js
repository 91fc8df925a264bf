// A series' points. The last few are kept, because every tab of a fit draws the same ones.
import { read } from "./api.js";
import { useZone } from "./zone.js";

const MOST_KEPT = 16;
const kept = new Map();

export const observationsRequest = (dataset, output) => ({ path: `datasets/${dataset.id}/observations`, query: { output } });

export async function observationsOf(dataset, output, signal) {
  const name = `${dataset.id}/${dataset.version}/${output}`;
  const rows = kept.get(name) ?? (await read({ path: `datasets/${dataset.id}/observations`, query: { output, version: dataset.version } }, signal));
  kept.delete(name);
  kept.set(name, rows);
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return rows;
}

export const fullest = (dataset) =>
  dataset.outputs.filter(({ role }) => role === "value").reduce((best, one) => (one.count > best.count ? one : best), { ...dataset.outputs[0], count: -1 });

const areDates = new Map();

/** Reads a dataset, and from then on shows times on its clock. Plain dates are the same in every zone. */
export async function openDataset(id, signal) {
  const dataset = await read({ path: `datasets/${id}` }, signal);
  if (dataset.time_zone && !areDates.has(id)) {
    const rows = await read(observationsRequest(dataset, fullest(dataset).name), signal);
    areDates.set(id, rows.every(({ x }) => x.endsWith("T00:00:00Z")));
  }
  signal.throwIfAborted();
  useZone(areDates.get(id) ? null : dataset.time_zone);
  return dataset;
}
