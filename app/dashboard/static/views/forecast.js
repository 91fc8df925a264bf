// One series' forecast, with its band, the observations, its parts and the series that helped most.
import { colour } from "../charts/plot.js";
import { band, dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { levelName } from "../core/format.js";
import { column, evenly, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { curveQuery, horizonOf, originOf, rangeOf } from "../core/steps.js";
import { refusal } from "../core/typed.js";
import { curl } from "../parts/curl.js";
import { button, downloadButton, form, horizonField, levelField, rangeFields, submit } from "../parts/forms.js";
import { card, columns } from "../parts/layout.js";
import { later, notices } from "../parts/states.js";
import { forecastTable } from "../parts/table.js";
import { componentsCard } from "./components.js";
import { mapTab } from "./map.js";
import { explain, weightsCard } from "./weights.js";

const [PAST_HORIZONS, FEWEST_PAST] = [3, 150];

/** The first and last input of the data that the forecast stands on. */
export async function spanOf({ path, target, data, signal }) {
  return column(await read({ path: `${path}/predictions`, query: { target, data, points: 2 } }, signal), "x");
}

/** `request` gives `rows`, which are listed and saved. `curve` also covers the past before them. */
async function predictions(context, observed, horizon, level) {
  const { path, dataset, target, query, data, signal } = context;
  const requestOf = (place) => ({ path: `${path}/predictions`, query: { target, ...place, level, data } });
  const recent = observed.slice(-Math.max(FEWEST_PAST, PAST_HORIZONS * horizon));
  const { from = recent[0]?.x ?? (await spanOf(context))[0], to } = rangeOf(query, dataset.input);
  const ahead = { path: `${path}/forecasts`, query: { target, horizon, origin: originOf(context), level, data } };
  const request = to === undefined ? ahead : requestOf(curveQuery(observed, from, to));
  const rows = await read(request, signal);
  if (!rows.length) throw refusal("This series has no readings left to forecast from. Add some rows.");
  const start = position(rows[0].x);
  if (to !== undefined) return { request, rows, curve: rows };
  if (query.from && position(from) > start) throw refusal("“From” lies in the future. Give a “To” as well, or clear it.");
  const past = await read(requestOf(curveQuery(observed, from, rows[0].x)), signal);
  return { request, rows, curve: [...past.filter(({ x }) => position(x) < start), ...rows] };
}

async function forecast(context, horizon, level) {
  const { dataset, target, query, signal } = context;
  const { input } = dataset;
  const observed = await observationsOf(dataset, target, signal);
  const { request, rows, curve } = await predictions(context, observed, horizon, level);
  const explanation = await explain(context, column(evenly(rows, 25), "x"));
  const limits = [curve[0].x, curve.at(-1).x];
  const within = ({ x }) => position(x) >= position(limits[0]) && position(x) <= position(limits[1]);
  const lastReading = observed.slice(-1).filter(within).map(({ x }) =>
    ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color: colour("faint"), width: 1, dash: "dot" } }));
  const chart = await seriesChart({
    description: `Forecast of ${target}. The table below holds its values.`,
    layers: [band("Forecast", curve, { level }), dots("Observed", observed.filter(within))],
    sources: explanation.sources,
    shapes: lastReading,
    size: "tall",
    input, target, limits, signal,
  });
  const actions = [
    !query.to && button("Look further ahead", () => amend({ horizon: 2 * horizon })),
    downloadButton("Download CSV", () => saveReply(`${target}-forecast`, request)),
  ];
  const detail = `The band holds a new measurement with ${levelName(level)} probability.`;
  // Going beyond the data is what was asked for, so that warning would be no news.
  const warnings = explanation.warnings.filter(({ code }) => code !== "extrapolating");
  return [
    notices(warnings),
    columns(card({ title: "Forecast", detail, actions }, chart), weightsCard(context, explanation)),
    later("Finding its parts…", () => componentsCard(context, column(rows, "x"))),
    curl(request),
    h("details", h("summary", "The forecast as a table"), h("div.card", forecastTable(input, rows))),
  ];
}

export async function forecastTab(context) {
  const { dataset, query } = context;
  const level = Number(query.level) || 0.95;
  if (dataset.input.names.length > 1) return mapTab(context, level);
  const horizon = await horizonOf(context);
  return [
    form("toolbar", amend, horizonField(horizon), levelField(level), rangeFields(query, "The recent past"), submit("Update", "plain")),
    later("Forecasting…", () => forecast(context, horizon, level)),
  ];
}
