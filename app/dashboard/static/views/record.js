// What a standing model forecast, beside what came.
import { band, dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { count, levelName, number, percent, point } from "../core/format.js";
import { column, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { button, field, form, select, submit, textbox } from "../parts/forms.js";
import { card, figures } from "../parts/layout.js";
import { later } from "../parts/states.js";

const FEWEST_PAST = 40;
const [USUAL_FORECASTS, MOST_FORECASTS] = [12, 60];

function scores({ overall }, level) {
  if (!overall) return h("p.muted", "No recorded forecast has a reading yet. Add rows to the dataset to see how good they were.");
  const error = ({ wape, mae }) => (wape === null ? number(mae, 3) : `${number(100 * wape, 2)}%`);
  return figures(
    ["Error", error(overall), `over ${count(overall.points, "forecast")}`],
    ["Naive error", error(overall.baseline), "of repeating the past"],
    ["Bias", overall.bias === null ? "None" : `${number(100 * overall.bias, 2)}%`, "above zero is too high"],
    ["In the interval", percent(overall.coverage), `meant: ${levelName(level)}`]);
}

/** The last so many forecasts that were made before the reading at `last`, each as its rows. */
async function recordedForecasts({ path, signal }, target, last, amount) {
  const history = (query) => read({ path: `${path}/history`, query: { target, ...query } }, signal);
  const origins = column(await history({ step: 1 }), "origin").filter((origin) => position(origin) < position(last));
  return Promise.all(origins.slice(-amount).map((origin) => history({ origin })));
}

async function recordChart(context, target, amount) {
  const { path, model: { record: { horizon, level } }, dataset, signal } = context;
  const observed = await observationsOf(dataset, target, signal);
  const [recorded, ahead] = await Promise.all([
    recordedForecasts(context, target, observed.at(-1)?.x, amount),
    read({ path: `${path}/forecasts`, query: { target, horizon, level } }, signal),
  ]);
  const before = observed.filter(({ x }) => position(x) <= position(recorded[0]?.[0].origin ?? Infinity)).length;
  const pale = recorded.length > 1 && position(recorded[1][0].x) <= position(recorded[0].at(-1).x);
  const layers = [
    ...recorded.map((rows, index) => band("Recorded forecast", rows, { level, tone: "rival", showlegend: !index, note: `from ${point(rows[0].origin)}`, pale })),
    band("Forecast now", ahead, { level }),
    dots("What came", observed.slice(Math.max(0, before - Math.max(FEWEST_PAST, 2 * horizon)))),
  ];
  return seriesChart({ description: `Past forecasts of ${target} beside its readings`, input: dataset.input, target, layers, signal });
}

export function recordCards(context) {
  const { path, model, targets, query, signal } = context;
  const target = targets.includes(query.target) ? query.target : targets[0];
  const amount = Math.min(MOST_FORECASTS, Math.max(1, parseInt(query.last) || USUAL_FORECASTS));
  const actions = button("Download CSV", () => saveReply(`${model.name}-${target}-history`, { path: `${path}/history`, query: { target } }));
  return [
    later("Scoring the record…", async () => scores(await read({ path: `${path}/accuracy` }, signal), model.record.level)),
    card({ title: "What was forecast, and what came", detail: `Each forecast is drawn whole, as it was made: ${count(model.record.horizon, "step")} ahead.`, actions },
      form("toolbar", amend,
        field("Series", select("target", targets, target, { onchange: (event) => amend({ target: event.target.value }) })),
        field("Latest forecasts", textbox("last", amount, { type: "number", min: 1, max: MOST_FORECASTS, required: true })),
        submit("Update", "plain")),
      later("Reading the record…", () => recordChart(context, target, amount))),
  ];
}
