// Hides some of the target's points, and compares forecasts of them with and without the other outputs.
import { agreementChart } from "../charts/map.js";
import { band, dots, seriesChart } from "../charts/series.js";
import { colour } from "../charts/plot.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { count, number, percent } from "../core/format.js";
import { column, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button, field, form, select, submit, textbox } from "../parts/forms.js";
import { follow, unfinished } from "../parts/job.js";
import { card, columns } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";

const LEVEL = 0.95;
const HOLDOUTS = [["tail", "The end"], ["gap", "A gap"], ["scatter", "Scattered points"]];
const FORECASTS = [
  { name: "Target alone", prefix: "single_output_", tone: "rival" },
  { name: "With the others", prefix: "", tone: "accent" },
];
const SCORES = [["Mean error", "mae"], ["RMSE", "rmse"], ["CRPS", "crps"], ["In the band", "coverage"]];

function verdict({ model, single_output: alone }) {
  const change = alone.mae ? model.mae / alone.mae - 1 : 0;
  if (Math.abs(change) < 0.01) return "The other outputs made no difference";
  return `The other outputs ${change < 0 ? "cut" : "raised"} the error by ${percent(Math.abs(change))}`;
}

async function chartOf({ dataset, target, signal }, rows) {
  const { input } = dataset;
  if (input.names.length > 1) return agreementChart({ target, rows, forecasts: FORECASTS, signal });
  const hidden = new Set(column(rows, "x"));
  const others = (await observationsOf(dataset, target, signal)).filter(({ x }) => !hidden.has(x));
  const bands = [...new Set(column(rows, "window"))].flatMap((window, index) => {
    const held = rows.filter((row) => row.window === window);
    return FORECASTS.map(({ name, ...style }) => band(name, held, { ...style, level: LEVEL, showlegend: index === 0 }));
  });
  const inOrder = rows.toSorted((one, other) => position(one.x) - position(other.x));
  const layers = [...bands, dots("Observed", others, { color: colour("faint") }), dots("Hidden", inOrder)];
  return seriesChart({ description: `Backtest of ${target}`, input, target, layers, signal });
}

async function outcome(context, run) {
  const { dataset, target, signal } = context;
  const path = `backtests/${encodeURIComponent(run)}`;
  const job = await read({ path }, signal);
  if (unfinished(job)) return follow(job, { path, title: "Refitting without the hidden points", unit: "fits", signal });
  if (!job.result) return h("section.card", empty("The backtest did not finish", job.error?.message ?? "Run it again."));
  const { result } = job;
  const score = (title, side) => ({
    title,
    cell: ([, name]) => (name === "coverage" ? percent(result[side][name]) : number(result[side][name], 3)),
    numeric: true,
  });
  const scores = table([{ title: "Score", cell: ([title]) => title }, score("With", "model"), score("Alone", "single_output")], SCORES);
  const actions = button("Download CSV", () => saveRows(`${target}-backtest`, result.rows, dataset.input));
  const detail = `Mean absolute error on ${count(result.rows.length, "hidden point")}, against the target alone`;
  return [
    notices(job.warnings ?? []),
    columns(
      card({ title: verdict(result), detail, actions }, await chartOf(context, result.rows)),
      card({ title: "Scores", detail: "With the other outputs, and alone" }, scores,
        h("small", "Lower errors are better. CRPS also judges the band, which should hold about 95% of the points."))),
    curl({ path }),
  ];
}

export function backtestTab(context) {
  const { dataset, target, model, query } = context;
  const chosen = { holdout: dataset.input.names.length > 1 ? "scatter" : "tail", share: 20, windows: 1, ...query };
  const requestOf = ({ holdout, share, windows }) => ({
    path: "backtests",
    body: { dataset_id: dataset.id, target, holdout, fraction: share / 100, windows: Number(windows), model },
  });
  const start = async (values) => amend({ ...values, run: (await read(requestOf(values))).id });
  const whole = (max) => ({ type: "number", min: 1, max, required: true });
  const advice = "A backtest hides some of the target's points, refits without them, and compares the forecasts with the truth.";
  return [
    form("toolbar", start,
      field("Hide", select("holdout", HOLDOUTS, chosen.holdout)),
      field("Share of points (%)", textbox("share", chosen.share, whole(90))),
      field("Windows", textbox("windows", chosen.windows, whole(20))),
      submit("Run backtest")),
    query.run
      ? later("Loading the backtest…", () => outcome(context, query.run))
      : [h("section.card", empty("Does it work on your data?", `${advice} Choose what to hide, and run it.`)), curl(requestOf(chosen))],
  ];
}
