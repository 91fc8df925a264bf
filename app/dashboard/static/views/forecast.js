// The forecast along one input, with its band, the observations and the sources that helped most.
import { band, dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { editable, inputName, levelName, point } from "../core/format.js";
import { along, column, evenly, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button, field, form, levelField, submit, textbox } from "../parts/forms.js";
import { card, columns } from "../parts/layout.js";
import { later, notices } from "../parts/states.js";
import { numeric, table } from "../parts/table.js";
import { explain, weightsCard } from "./weights.js";
import { mapTab } from "./map.js";

const POINTS = 500;

/** The first and last input of the data that the forecast stands on. */
export async function spanOf({ path, target, data, signal }) {
  return column(await read({ path: `${path}/predictions`, query: { target, data, points: 2 } }, signal), "x");
}

export const rangeFields = (from, to) => [
  field("From", textbox("from", from, { required: true })),
  field("To", textbox("to", to, { required: true })),
];

async function forecast(context, level) {
  const { path, dataset, target, query, data, signal } = context;
  const { input } = dataset;
  const request = { path: `${path}/predictions`, query: { target, from: query.from, to: query.to, points: POINTS, level, data } };
  const [rows, observed] = await Promise.all([read(request, signal), observationsOf(dataset, target, signal)]);
  const explanation = await explain(context, column(evenly(rows, 25), "x"));
  const limits = [rows[0].x, rows.at(-1).x];
  const within = ({ x }) => position(x) >= position(limits[0]) && position(x) <= position(limits[1]);
  const chart = await seriesChart({
    description: `Forecast of ${target}. The table below holds its values.`,
    layers: [band("Forecast", rows, { level }), dots("Observed", observed.filter(within))],
    sources: explanation.sources,
    size: "tall",
    input, target, limits, signal,
  });
  const actions = [
    button("Look further ahead", () => amend({ to: editable(along(...limits, 1.25)) })),
    button("Download CSV", () => saveReply(`${target}-forecast`, request)),
  ];
  const values = table([
    { title: inputName(input), cell: ({ x }) => point(x) },
    numeric("Forecast", "mean"), numeric("Lower", "lower"), numeric("Upper", "upper"),
  ], rows);
  const detail = `The band holds a new measurement with ${levelName(level)} probability.`;
  return [
    notices(explanation.warnings),
    columns(card({ title: "Forecast", detail, actions }, chart), weightsCard(context, explanation)),
    curl(request),
    h("details", h("summary", "The forecast as a table"), h("div.card", values)),
  ];
}

export async function forecastTab(context) {
  const { dataset, query } = context;
  const level = Number(query.level) || 0.95;
  if (dataset.input.names.length > 1) return mapTab(context, level);
  const [from, to] = (await spanOf(context)).map(editable);
  return [
    form("toolbar", amend, rangeFields(query.from ?? from, query.to ?? to), levelField(level), submit("Update", "plain")),
    later("Forecasting…", () => forecast(context, level)),
  ];
}
