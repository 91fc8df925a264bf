// Observations that lie outside what all the other points predict for them.
import { mapChart, sites } from "../charts/map.js";
import { colour } from "../charts/plot.js";
import { dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { count, inputName, levelName, number, point } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { column } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { downloadButton, form, levelField, submit } from "../parts/forms.js";
import { card } from "../parts/layout.js";
import { empty, notices } from "../parts/states.js";
import { numeric, table } from "../parts/table.js";
import { episodeWords, FEWEST_CHECKED, KINDS, tooFewWords } from "./episodes.js";

const MOST_INTERVALS = 200;
const MOST_ASKED = 50;

const surprise = ({ y, expected, lower, upper }) => (y - expected) / ((y > expected ? upper : lower) - expected);

async function chartOf({ dataset: { input }, target, signal }, observed, odd, worstFirst, episodes) {
  const [usual, unusual] = [{ color: colour("faint") }, { color: colour("alarm"), size: odd.length > 400 ? 4 : 9, symbol: "diamond" }];
  const shared = { description: `Observations of ${target}, with the anomalies marked`, input, signal };
  if (input.names.length > 1) {
    return mapChart({ ...shared, legend: true, traces: [sites("Observed", observed, usual), sites("Anomaly", odd, unusual)] });
  }
  const worst = worstFirst.slice(0, MOST_INTERVALS);
  const intervals = () => ({
    name: "Expected",
    x: column(worst, "x"),
    y: column(worst, "expected"),
    mode: "markers",
    marker: { color: colour("accent"), size: 5 },
    hovertemplate: "%{y:,.6~r}",
    error_y: {
      array: worst.map((row) => row.upper - row.expected),
      arrayminus: worst.map((row) => row.expected - row.lower),
      thickness: 1.2,
      width: 3,
    },
  });
  const shade = { type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: `${colour("rival")}26`, line: { width: 0 } };
  const shapes = episodes.map(({ from, to }, index) => ({ ...shade, x0: from, x1: to, name: "Episode", showlegend: index === 0 }));
  return seriesChart({ ...shared, target, shapes, layers: [dots("Observed", observed, usual), intervals, dots("Anomaly", odd, unusual)] });
}

/** A healthy series has some anomalies too, so only episodes and more anomalies than chance are news. */
function newsIn(episodes, found, expected) {
  if (episodes.length === 1) return KINDS[episodes[0].kind];
  if (episodes.length) return `${count(episodes.length, "episode")}: ${[...new Set(episodes.map(({ kind }) => KINDS[kind].toLowerCase()))].join(", ")}`;
  return found > expected + 3 * Math.sqrt(expected) + 1 ? "More odd readings than chance would give" : null;
}

/** The most that can be said where nothing was found, and the warnings about what could not be checked. */
function limitsOf({ dataset, target }, readings, warnings) {
  if (readings < FEWEST_CHECKED) return ["Too few readings to tell", [{ message: tooFewWords(`“${target}” has`) }]];
  if (dataset.input.names.length > 1) return ["No more odd readings than chance would give", []];
  const unchecked = warnings.filter(({ code, output }) => code === "drift_not_checked" && output === target);
  return [unchecked.length ? "No spike, jump or stuck reading, but drift was not checked" : "No sign of a fault", unchecked];
}

/** The other series that have episodes, where there are few enough to ask them all. */
function faultyOthers({ path, target }, episodes) {
  const names = [...new Set(column(episodes, "output"))].filter((name) => name !== target);
  return names.length > 0 && h("ul.chips", { "aria-label": "Other series with episodes" }, h("li.plain", "Other series with episodes:"),
    names.map((name) => h("li", h("a", { href: tabAddress(path, "anomalies", name) }, name))));
}

export async function anomaliesTab(context) {
  const { path, dataset, target, query, data, signal } = context;
  const level = Number(query.level) || 0.99;
  const request = { path: `${path}/anomalies`, query: { target, level, data } };
  const [odd, observed] = await Promise.all([read(request, signal), observationsOf(dataset, target, signal)]);
  if (!observed.length) return h("section.card", empty("No observations to check", "Add points to this series, or choose another."));
  const worstFirst = odd.toSorted((one, other) => surprise(other) - surprise(one));
  const scope = { target: context.targets.length > MOST_ASKED ? target : undefined, data };
  const { rows: every, warnings } = dataset.input.names.length > 1
    ? { rows: [], warnings: [] }
    : await read({ path: `${path}/episodes`, query: { ...scope, format: "full" } }, signal);
  const episodes = every.filter(({ output }) => output === target);
  const [allClear, unchecked] = limitsOf(context, observed.length, warnings);
  const title = newsIn(episodes, odd.length, (1 - level) * observed.length) ?? allClear;
  const found = `${odd.length.toLocaleString("en")} of ${count(observed.length, "observation")} lie outside the ${levelName(level)} interval that all the other points give.`;
  const byChance = `Chance alone would put about ${number((1 - level) * observed.length, 2)} there.`;
  const detail = `${found} ${byChance}`;
  const actions = odd.length > 0 && downloadButton("Download CSV", () => saveReply(`${target}-anomalies`, request));
  const list = table([
    { title: inputName(dataset.input), cell: ({ x }) => point(x) },
    numeric("Observed", "y"), numeric("Expected", "expected"), numeric("Lower", "lower"), numeric("Upper", "upper"),
  ], worstFirst);
  return [
    form("toolbar", amend, levelField(level), submit("Update", "plain")),
    card({ title, detail, actions },
      notices([...episodes.toReversed().map((episode) => ({ message: episodeWords(episode) })), ...unchecked]),
      await chartOf(context, observed, odd, worstFirst, episodes)),
    faultyOthers(context, every),
    odd.length > 0 && card({ title: "Most surprising first" }, list),
    curl(request),
  ];
}
