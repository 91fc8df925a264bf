// The forecast over two inputs. Any further inputs are held at one value each.
import { mapChart, shades, sites, surface } from "../charts/map.js";
import { colour } from "../charts/plot.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { saveRows } from "../core/downloads.js";
import { levelName } from "../core/format.js";
import { column, evenly, extent, isCategory, tidy } from "../core/numbers.js";
import { fullest, observationsOf } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { downloadButton, field, form, levelField, select, submit, textbox } from "../parts/forms.js";
import { card, columns } from "../parts/layout.js";
import { later, notices } from "../parts/states.js";
import { explain, weightsCard } from "./weights.js";

const SIDE = 40;
const LAYERS = [["mean", "Forecast"], ["width", "Uncertainty"]];
const DOUBT = [[0, "#f4f6fd"], [0.5, "#8fa5ee"], [1, "#22348a"]];

/** What an input was read at: a category's values, or the ends of its range. */
function rangeOf(values) {
  return isCategory(values) ? { categories: [...new Set(values)] } : { ends: extent(values) };
}

function steps({ categories, ends: [low, high] = [] }) {
  if (categories) return categories.slice(0, SIDE);
  const margin = (high - low || 1) / 50;
  const step = (high - low + 2 * margin) / (SIDE - 1);
  return Array.from({ length: SIDE }, (_, index) => tidy(low - margin + index * step, step));
}

async function forecast(context, { level, observed, ranges, held }) {
  const { path, dataset, target, query, data, signal } = context;
  const { input } = dataset;
  const [across, up] = ranges.slice(0, 2).map(steps);
  const x = up.flatMap((second) => across.map((first) => [first, second, ...held]));
  const request = { path: `${path}/predictions`, body: { target, level, data, x } };
  const [reply, explanation] = await Promise.all([read(request, signal), explain(context, evenly(x, 25))]);
  const rows = x.map((at, index) => ({
    x: at,
    ...Object.fromEntries(["mean", "variance", "lower", "upper"].map((name) => [name, reply[name][index]])),
  }));
  const doubt = query.layer === "width";
  const ground = surface(rows, (row) => (doubt ? row.upper - row.lower : row.mean));
  const title = doubt ? `Width of the ${levelName(level)} interval` : "Forecast";
  const chart = await mapChart({
    description: `${title}, for ${target}. Download the CSV for its values.`,
    traces: [ground, sites("Observed", observed, doubt ? { color: colour("ink"), size: 6 } : undefined)],
    coloraxis: shades(ground.z, doubt ? DOUBT : undefined),
    input, signal,
  });
  const detail = doubt ? "Dark areas are the least certain. Dots are observations." : "Dots are observations, on the same colour scale.";
  const actions = downloadButton("Download CSV", () => saveRows(`${target}-forecast`, rows, dataset));
  // The map's corners always lie outside the data, so that warning would be no news.
  const warnings = reply.warnings.filter(({ code }) => code !== "extrapolating" || held.length);
  return [notices(warnings), columns(card({ title, detail, actions }, chart), weightsCard(context, explanation)), curl(request)];
}

export async function mapTab(context, level) {
  const { dataset, target, query, signal } = context;
  const { names } = dataset.input;
  const [observed, others] = await Promise.all([target, fullest(dataset).name].map((name) => observationsOf(dataset, name, signal)));
  const places = column(observed.concat(others), "x");
  const ranges = names.map((_, index) => rangeOf(column(places, index)));
  const held = ranges.slice(2).map(({ categories, ends: [low, high] = [] }, index) => (categories
    ? categories.find((value) => String(value) === query[`at${index}`]) ?? categories[0]
    : Number(query[`at${index}`] ?? tidy((low + high) / 2, high - low))));
  function heldField(value, index) {
    const [name, { categories }] = [`at${index}`, ranges[index + 2]];
    return field(`At ${names[index + 2]}`, categories ? select(name, categories, value) : textbox(name, value, { type: "number", step: "any", required: true }));
  }
  return [
    form("toolbar", amend, field("Show", select("layer", LAYERS, query.layer)), levelField(level), held.map(heldField), submit("Update", "plain")),
    later("Forecasting…", () => forecast(context, { level, observed, ranges, held })),
  ];
}
