// A series' points. The last few are kept, because every tab of a fit draws the same ones.
import { read } from "./api.js";

const MOST_KEPT = 16;
const kept = new Map();

export const observationsRequest = (dataset, output) => ({ path: `datasets/${dataset.id}/observations`, query: { output } });

export async function observationsOf(dataset, output, signal) {
  const name = `${dataset.id}/${dataset.version}/${output}`;
  const rows = kept.get(name) ?? (await read(observationsRequest(dataset, output), signal));
  kept.delete(name);
  kept.set(name, rows);
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return rows;
}
