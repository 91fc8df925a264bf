// Starts fits, and says in words what one is.
import { go, link } from "./address.js";
import { read } from "./api.js";
import { count, seasonName } from "./format.js";

const MOST_SOURCES = 8;
const MOST_NAMED = 3;

export const PRESETS = new Map([["auto", "Automatic"], ["paper", "The paper's model"]]);

/** Pairing every series with every other would make a wide table slow. */
export const modelFor = (dataset, choices) =>
  ({ ...choices, max_sources: dataset.outputs.length > MOST_SOURCES + 1 ? MOST_SOURCES : undefined });

/** Fits every series, or with `alone` only `target`, and shows the result. */
export async function startFit(dataset, { target, alone, model } = {}) {
  const body = { dataset_id: dataset.id, targets: alone ? [target] : undefined, model: modelFor(dataset, model) };
  const fit = await read({ path: "fits", body });
  go(link(`fits/${fit.id}/${alone ? "forecast" : "all"}`, { target }));
}

export const coverage = ({ targets }) => (targets.length > MOST_NAMED ? count(targets.length, "series") : targets.join(", "));

export function seasonWords({ model: { seasons } }) {
  if (!Array.isArray(seasons)) return "seasons to be found";
  return seasons.length ? `seasons: ${seasons.map(seasonName).join(", ")}` : "no seasons";
}
