// Hides some of a series' points, and compares forecasts of them with a naive one, and with the series' own.
import { agreementChart } from "../charts/map.js";
import { colour } from "../charts/plot.js";
import { band, dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { count, number, percent, point } from "../core/format.js";
import { column, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { horizonOf } from "../core/steps.js";
import { curl } from "../parts/curl.js";
import { button, field, form, horizonField, select, submit, textbox } from "../parts/forms.js";
import { follow, unfinished } from "../parts/job.js";
import { card, columns } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";
import { backtestOf, runNotice } from "./runs.js";

const LEVEL = 0.95;
const [PAST_PER_HIDDEN, FEWEST_PAST] = [3, 100];
const HOLDOUTS = [["ahead", "The future"], ["tail", "This series' end"], ["gap", "A gap"], ["scatter", "Scattered points"]];
const FORECASTS = [
  { name: "This series alone", prefix: "single_output_", tone: "rival" },
  { name: "Forecast", prefix: "", tone: "accent" },
];
const SCORES = [["Mean error", "mae"], ["RMSE", "rmse"], ["CRPS", "crps"], ["In the band", "coverage"]];
const SIDES = [["Forecast", "model"], ["Alone", "single_output"], ["Naive", "baseline"]];

const atTheEnd = ({ holdout }) => ["ahead", "tail"].includes(holdout);

function againstNaive({ model, baseline }) {
  if (!baseline) return `The forecast was off by ${number(model.mae, 3)} on average`;
  if (!baseline.mae) return "A naive forecast was exact";
  const change = model.mae / baseline.mae - 1;
  if (Math.abs(change) < 0.01) return "As accurate as a naive forecast";
  return `${percent(Math.abs(change))} ${change < 0 ? "less" : "more"} error than a naive forecast`;
}

function againstAlone({ model, single_output: alone }) {
  const change = alone.mae ? model.mae / alone.mae - 1 : 0;
  if (Math.abs(change) < 0.01) return "The other series made no difference.";
  return `The other series ${change < 0 ? "cut" : "raised"} the error by ${percent(Math.abs(change))}.`;
}

function whatWasHidden({ holdout, target, windows, result: { rows } }, inOrder) {
  const points = `${count(rows.length, "reading")} of ${target}`;
  const rounds = windows > 1 ? `, in ${windows} rounds` : "";
  const [first, last] = [inOrder[0], inOrder.at(-1)].map(({ x }) => point(x));
  const others = "The other series stayed in view.";
  return {
    ahead: `Every series was hidden from ${first} on${rounds}. The forecast is scored on ${points}, up to ${last}.`,
    tail: `The end of ${target} was hidden, from ${first} to ${last}${rounds}. ${others}`,
    gap: `${windows > 1 ? `${windows} gaps were` : "A gap was"} cut in ${target}, between ${first} and ${last}. ${others}`,
    scatter: `Readings were hidden at random${rounds}, and the forecast is scored on ${points}. ${others}`,
  }[holdout];
}

const naiveLine = (rows, showlegend) => () => ({
  name: "Naive",
  x: column(rows, "x"),
  y: column(rows, "baseline_mean"),
  mode: rows.length > 1 ? "lines" : "markers",
  line: { color: colour("muted"), width: 1.4, dash: "dash" },
  hovertemplate: "%{y:,.6~r}",
  legendgroup: "Naive",
  showlegend,
});

async function chartOf({ dataset, signal }, job, inOrder) {
  const [{ input }, { target, result: { rows, baseline } }] = [dataset, job];
  if (input.names.length > 1) return agreementChart({ target, rows, forecasts: FORECASTS, signal });
  const hidden = new Set(column(rows, "x"));
  const others = (await observationsOf({ ...dataset, version: job.dataset_version }, target, signal)).filter(({ x }) => !hidden.has(x));
  const shown = atTheEnd(job) ? others.slice(-Math.max(FEWEST_PAST, PAST_PER_HIDDEN * rows.length)) : others;
  const forecasts = [...new Set(column(rows, "window"))].flatMap((window, index) => {
    const [held, showlegend] = [rows.filter((row) => row.window === window), index === 0];
    const bands = FORECASTS.map(({ name, ...style }) => band(name, held, { ...style, level: LEVEL, showlegend }));
    return baseline ? [...bands, naiveLine(held, showlegend)] : bands;
  });
  const layers = [...forecasts, dots("Observed", shown, { color: colour("faint") }), dots("Hidden", inOrder)];
  return seriesChart({ description: `Backtest of ${target}`, input, target, layers, signal });
}

function scoresCard(job, input) {
  const { result } = job;
  const score = ([title, side]) => ({
    title,
    cell: ([, name]) => (name === "coverage" ? percent(result[side][name]) : number(result[side][name], 3)),
    numeric: true,
  });
  const scores = table([{ title: "Score", cell: ([title]) => title }, ...SIDES.filter(([, side]) => result[side]).map(score)], SCORES);
  const naive = atTheEnd(job) ? "repeats the last season or value" : "draws a straight line across each gap";
  return card({ title: "Scores", detail: againstAlone(result) }, h("div.scores", scores),
    h("small", "“Alone” uses no other series. ", result.baseline && input.names.length === 1 && `“Naive” ${naive}.`),
    h("small", "Lower errors are better. CRPS also judges the band, which should hold about 95% of the points."));
}

async function outcome(context, job) {
  const [{ dataset, signal }, path] = [context, `backtests/${job.id}`];
  if (unfinished(job)) return follow(job, { path, title: "Refitting without the hidden points", unit: "fits", signal });
  if (!job.result) return h("section.card", empty("The backtest did not finish", job.error?.message ?? "Run it again."));
  const { result, target } = job;
  const inOrder = result.rows.toSorted((one, other) => position(one.x) - position(other.x));
  const actions = button("Download CSV", () => saveRows(`${target}-backtest`, result.rows, dataset));
  return [
    notices(job.warnings ?? []),
    columns(
      card({ title: againstNaive(result), detail: whatWasHidden(job, inOrder), actions }, await chartOf(context, job, inOrder)),
      scoresCard(job, dataset.input)),
    curl({ path }),
  ];
}

async function defaults(context) {
  const { dataset, target } = context;
  if (dataset.input.names.length > 1) return { holdout: "scatter" };
  const points = dataset.outputs.find(({ name }) => name === target)?.count ?? 0;
  return { holdout: "ahead", steps: Math.max(1, Math.min(await horizonOf(context), Math.floor(points / 3))) };
}

export async function backtestTab(context) {
  const { dataset, target, asked: { model, sources }, query } = context;
  const run = await backtestOf(context, query.run);
  const job = run?.target === target && run;
  const shown = job && { holdout: job.holdout, windows: job.windows, ...(job.horizon ? { steps: job.horizon } : { share: Math.round(100 * job.fraction) }) };
  const chosen = { share: 20, windows: 1, ...(await defaults(context)), ...shown };
  function requestOf({ holdout, steps, share, windows }) {
    const size = holdout === "ahead" ? { horizon: Number(steps) } : { fraction: share / 100 };
    return { path: "backtests", body: { dataset_id: dataset.id, target, holdout, ...size, windows: Number(windows), model, sources } };
  }
  const start = async (values) => amend({ run: (await read(requestOf(values))).id });
  const whole = (max) => ({ type: "number", min: 1, max, required: true });
  const [steps, share] = [horizonField(chosen.steps, "steps"), field("Share of points (%)", textbox("share", chosen.share, whole(90)))];
  function showSize(holdout) {
    for (const [one, used] of [[steps, holdout === "ahead"], [share, holdout !== "ahead"]]) {
      one.hidden = one.querySelector("input").disabled = !used;
    }
  }
  showSize(chosen.holdout);
  const holdouts = HOLDOUTS.filter(([name]) => name !== "ahead" || dataset.input.names.length === 1);
  const advice = "A backtest hides some readings, refits without them, and compares the forecast with the truth and with a naive forecast.";
  return [
    canWrite() && form("toolbar", start,
      field("Hide", select("holdout", holdouts, chosen.holdout, { onchange: (event) => showSize(event.target.value) })),
      steps, share,
      field("Rounds", textbox("windows", chosen.windows, whole(20))),
      submit("Run backtest")),
    runNotice(context, query.run, job),
    job
      ? later("Loading the backtest…", () => outcome(context, job))
      : [h("section.card", empty("Does it work on your data?", `${advice} ${canWrite() ? "Choose what to hide, and run it." : "This key may not run one."}`)),
        canWrite() && curl(requestOf(chosen))],
  ];
}
