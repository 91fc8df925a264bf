// Starts fits, and says in words what one is.
import { go, link } from "./address.js";
import { read } from "./api.js";
import { count, number, seasonName } from "./format.js";

const MOST_SOURCES = 8;
const MOST_NAMED = 3;

export const PRESETS = new Map([["auto", "Automatic"], ["pretrained", "With a pretrained network"], ["paper", "The paper's model"]]);

/** Pairing every series with every other would make a wide table slow. */
export const modelFor = (dataset, choices) =>
  ({ max_sources: dataset.outputs.length > MOST_SOURCES + 1 ? MOST_SOURCES : undefined, ...choices });

/** Fits every series, or only the `targets`, and shows the result. */
export async function startFit(dataset, { target, targets, sources, model } = {}) {
  const fit = await read({ path: "fits", body: { dataset_id: dataset.id, targets, sources, model: modelFor(dataset, model) } });
  go(link(`fits/${fit.id}/${targets?.length === 1 ? "forecast" : "all"}`, { target }));
}

/** What it takes to ask for the same again. A fit of every series covers later ones too. */
export const requestOf = (fit, dataset) =>
  ({ targets: fit.asked_targets ?? undefined, sources: fit.sources ?? undefined, model: modelFor(dataset, fit.options) });

export const hasFailures = ({ outputs }) => outputs.some(({ role }) => role === "event");

export const coverage = ({ targets }) => (targets.length > MOST_NAMED ? count(targets.length, "series") : targets.join(", ") || "Remaining life");

export function seasonWords({ model: { seasons } }) {
  if (!Array.isArray(seasons)) return "seasons to be found";
  return seasons.length ? `seasons: ${seasons.map(seasonName).join(", ")}` : "no seasons";
}

export function settingWords({ options: { preset, pretrained, holidays, time_zone: zone, scales = {}, outliers } }, target) {
  const { lower = null, upper = null } = scales[target] ?? scales["*"] ?? {};
  return [
    preset === "paper" && PRESETS.get(preset),
    pretrained && "with a pretrained network",
    holidays && `holidays: ${typeof holidays === "string" ? holidays : count(holidays.length, "date")}`,
    zone,
    lower !== null && `at least ${number(lower)}`,
    upper !== null && `at most ${number(upper)}`,
    outliers === "keep" && preset !== "paper" && "glitches kept",
  ].filter(Boolean);
}
