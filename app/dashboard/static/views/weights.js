// The sources that a forecast leans on.
import { read, readAll } from "../core/api.js";
import { h } from "../core/dom.js";
import { percent, timing } from "../core/format.js";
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
  ["(direct)", ["Its recent days", "What followed like days before"]],
  ["(regression)", ["The others together", "A blend of the other series"]],
  ["(repeats)", ["Its usual value", "With the departures from it that it has shown"]],
  ["(pretrained)", ["The pretrained network", "What it learned from other data"]],
  ["(pretrained drivers)", ["The pretrained network, with the drivers"]],
  ["(pooled drivers)", ["The whole table, with the drivers"]],
  ["(alike)", ["Series like it", "Those with similar attributes"]],
  ["(fleet)", ["Fleet", "How similar units behave"]],
]);

/** The experts' weights and the warnings of a forecast at `x`, the sources that it leans on, and the points of the first. */
export async function explain({ path, dataset, target, data, signal }, x) {
  const [{ experts, warnings }, pairs] = await Promise.all([
    read({ path: `${path}/predictions`, body: { target, x, data, explain: true } }, signal),
    readAll({ path: `${path}/pairs`, query: { target } }, signal),
  ]);
  const ranked = experts.filter(({ weight }) => weight >= LEAST_WEIGHT).sort((one, other) => other.weight - one.weight);
  // A declared driver has no pair, and acts on every forecast. Any other source counts only where it is read.
  const shareOf = ({ source, influence, parameters }) =>
    Object.keys(parameters).length ? experts.reduce((sum, { sources }) => sum + (Object.hasOwn(sources, source) ? sources[source] : 0), 0) : influence;
  const helpers = pairs.map((pair) => ({ ...pair, share: shareOf(pair) }))
    .filter(({ linked, share }) => linked && share >= LEAST_WEIGHT).sort((one, other) => other.share - one.share);
  const drawn = await Promise.all(helpers.slice(0, MOST_DRAWN).map(async ({ source: name }) => ({ name, rows: await observationsOf(dataset, name, signal) })));
  return { ranked, helpers, sources: drawn.filter(({ rows }) => typeof rows[0]?.y === "number"), warnings };
}

const entry = (title, meaning, share, tone = "neutral") =>
  h("li", h("span", title, meaning && h("small", meaning)), h("span.muted", percent(share)), meter(share, tone));

export function weightsCard({ path, dataset, target }, { ranked, helpers, sources }) {
  function helper({ source, lag, correlation, share }) {
    const place = sources.findIndex(({ name }) => name === source);
    const meaning = lag ? `${timing(lag, dataset.input)}, with a correlation of ${correlation.toFixed(2)} there` : `Correlation ${correlation.toFixed(2)}`;
    return entry(source, (lag || correlation) ? meaning : "", share, place < 0 ? "neutral" : `source-${place}`);
  }
  function expert({ name, weight }) {
    const [title, meaning] = name === target ? [name, "Its own points alone"] : BLENDS.get(name) ?? [name];
    return entry(title, meaning, weight);
  }
  const blend = h("ol.weights", ranked.slice(0, MOST_LISTED).map(expert));
  const related = h("a", { href: tabAddress(path, "related", target) }, "See the related series");
  if (!helpers.length) return card({ title: "What helped most", detail: "No other series did. These are shares of the forecast's weight." }, blend, related);
  return card({ title: "What helped most", detail: "Each one's share of the steps shown" },
    h("ol.weights", helpers.slice(0, MOST_LISTED).map(helper)),
    h("details", h("summary", "The blend over all the steps shown"), blend),
    related);
}
