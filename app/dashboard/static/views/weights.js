// The sources that a forecast leans on.
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { percent } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { observationsOf } from "../core/observations.js";
import { card, meter } from "../parts/layout.js";

const MOST_LISTED = 7;
const MOST_DRAWN = 3;
const LEAST_WEIGHT = 0.005;
const BLENDS = new Map([
  ["(structure)", ["Its own pattern", "Level, trend and seasons"]],
  ["(drivers)", ["Its pattern with the others' effects", "Each other series at its lead"]],
  ["(borrowed)", ["Its pattern with borrowed seasons", "Seasons that older series show"]],
  ["(pooled)", ["The whole table", "What like series usually do next"]],
  ["(regression)", ["The others together", "A blend of the other series"]],
  ["(fleet)", ["Fleet", "How similar units behave"]],
]);

/** The weights and warnings of a forecast at `x`, and the points of the sources that weigh most. */
export async function explain({ path, dataset, target, data, signal }, x) {
  const body = { target, x, data, explain: true };
  const { experts, warnings } = await read({ path: `${path}/predictions`, body }, signal);
  const outputs = new Set(dataset.outputs.map(({ name }) => name));
  const ranked = experts
    .filter(({ weight }) => weight >= LEAST_WEIGHT)
    .map(({ name, weight }) => ({ name, weight, isSource: name !== target && outputs.has(name) }))
    .sort((one, other) => other.weight - one.weight);
  const drawn = ranked.filter(({ isSource }) => isSource).slice(0, MOST_DRAWN);
  const sources = await Promise.all(drawn.map(async ({ name }) => ({ name, rows: await observationsOf(dataset, name, signal) })));
  return { ranked, sources, warnings };
}

export function weightsCard({ path, target }, { ranked, sources }) {
  function entry({ name, weight }) {
    const place = sources.findIndex((source) => source.name === name);
    const [title, meaning] = name === target ? [name, "Its own points alone"] : BLENDS.get(name) ?? [name];
    return h("li", h("span", title, meaning && h("small", meaning)), h("span.muted", percent(weight)), meter(weight, place < 0 ? "neutral" : `source-${place}`));
  }
  return card({ title: "What helped most", detail: "Share of the forecast's weight" },
    ranked.length ? h("ol.weights", ranked.slice(0, MOST_LISTED).map(entry)) : h("p.muted", "No single series stands out."),
    h("a", { href: tabAddress(path, "related", target) }, "See the related series"));
}
