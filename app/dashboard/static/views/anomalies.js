// Observations that lie outside what all the other points predict for them.
import { mapChart, sites } from "../charts/map.js";
import { colour } from "../charts/plot.js";
import { dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { count, inputName, levelName, number, point } from "../core/format.js";
import { column } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button, form, levelField, submit } from "../parts/forms.js";
import { card } from "../parts/layout.js";
import { empty } from "../parts/states.js";
import { numeric, table } from "../parts/table.js";

const MOST_INTERVALS = 200;

const surprise = ({ y, expected, lower, upper }) => (y - expected) / ((y > expected ? upper : lower) - expected);

async function chartOf({ path, dataset: { input }, target, data, signal }, observed, odd, worstFirst) {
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
    hovertemplate: "%{y:.5~g}",
    error_y: {
      array: worst.map((row) => row.upper - row.expected),
      arrayminus: worst.map((row) => row.expected - row.lower),
      thickness: 1.2,
      width: 3,
    },
  });
  const episodes = await read({ path: `${path}/episodes`, query: { target, data } }, signal);
  const shade = { type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below", fillcolor: `${colour("rival")}26`, line: { width: 0 } };
  const shapes = episodes.map(({ from, to }, index) => ({ ...shade, x0: from, x1: to, name: "Episode", showlegend: index === 0 }));
  return seriesChart({ ...shared, target, shapes, layers: [dots("Observed", observed, usual), intervals, dots("Anomaly", odd, unusual)] });
}

export async function anomaliesTab(context) {
  const { path, dataset, target, query, data, signal } = context;
  const level = Number(query.level) || 0.99;
  const request = { path: `${path}/anomalies`, query: { target, level, data } };
  const [odd, observed] = await Promise.all([read(request, signal), observationsOf(dataset, target, signal)]);
  if (!observed.length) return h("section.card", empty("No observations to check", "Add points to this series, or choose another."));
  const worstFirst = odd.toSorted((one, other) => surprise(other) - surprise(one));
  const title = `${odd.length.toLocaleString("en")} of ${count(observed.length, "observation")} outside the ${levelName(level)} interval`;
  const byChance = `Chance alone would put about ${number((1 - level) * observed.length, 2)} there.`;
  const detail = odd.length ? `Each is judged by all the other points. ${byChance}` : "Nothing looks odd. A narrower interval would show milder cases.";
  const actions = odd.length > 0 && button("Download CSV", () => saveReply(`${target}-anomalies`, request));
  const list = table([
    { title: inputName(dataset.input), cell: ({ x }) => point(x) },
    numeric("Observed", "y"), numeric("Expected", "expected"), numeric("Lower", "lower"), numeric("Upper", "upper"),
  ], worstFirst);
  return [
    form("toolbar", amend, levelField(level), submit("Update", "plain")),
    card({ title, detail, actions }, await chartOf(context, observed, odd, worstFirst)),
    odd.length > 0 && card({ title: "Most surprising first" }, list),
    curl(request),
  ];
}
