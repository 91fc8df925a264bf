// The chance that a series reaches a limit, and when.
import { colour } from "../charts/plot.js";
import { band, dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { number, percent, point, roughPoint } from "../core/format.js";
import { position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { curveQuery, rangeOf, reachOf } from "../core/steps.js";
import { curl } from "../parts/curl.js";
import { form, horizonField, limitFields, rangeFields, submit } from "../parts/forms.js";
import { card, figures } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { spanOf } from "./forecast.js";

const LEVEL = 0.95;

function marks(threshold, { median, lower, upper, crossed }, end) {
  const line = { color: colour("alarm"), width: 1.5, dash: "dash" };
  const upright = { yref: "paper", y0: 0, y1: 1 };
  return [
    { type: "line", xref: "paper", x0: 0, x1: 1, y0: threshold, y1: threshold, line },
    !crossed && lower !== null && { type: "rect", ...upright, x0: lower, x1: upper ?? end, fillcolor: `${colour("alarm")}12`, line: { width: 0 } },
    !crossed && median !== null && { type: "line", ...upright, x0: median, x1: median, line: { ...line, dash: "dot" } },
  ].filter(Boolean);
}

async function answer(context, { direction, within, ...chosen }, observed) {
  const { path, dataset, target, data, signal } = context;
  const [start] = await spanOf(context);
  const lastStep = async () => (await read({ path: `${path}/predictions`, query: { target, horizon: within, data } }, signal)).at(-1).x;
  const { from = observed.at(-1)?.x ?? start, to = await lastStep() } = rangeOf(chosen, dataset.input);
  const threshold = Number(chosen.threshold);
  const request = { path: `${path}/crossings`, body: { target, threshold, direction, from, to, level: LEVEL, data } };
  const found = await read(request, signal);
  // A typed range need not fall on the series' steps, and the curve must reach both its ends.
  const place = chosen.from || chosen.to ? { from, to } : curveQuery(observed, from, to);
  const ahead = await read({ path: `${path}/predictions`, query: { target, ...place, level: LEVEL, data } }, signal);
  const [first, end] = [ahead[0].x, ahead.at(-1).x];
  const chart = await seriesChart({
    description: `Forecast of ${target} against the limit`,
    layers: [band("Forecast", ahead, { level: LEVEL }), dots("Observed", observed)],
    shapes: marks(threshold, found, end),
    limits: [position(start) < position(first) ? start : first, end],
    input: dataset.input,
    target, signal,
  });
  const away = (position(found.median ?? end) - position(first)) / (dataset.input.kind === "datetime" ? 1000 : 1);
  const when = (x) => (x === null ? `After ${point(end)}` : roughPoint(x, away));
  const title = `When it ${direction === "up" ? "rises" : "falls"} to ${number(threshold)}`;
  const side = direction === "up" ? "above" : "below";
  const facts = found.crossed
    ? [["The limit", "Already crossed", `It is at or ${side} ${number(threshold)} at ${point(first)}.`]]
    : [
      ["Chance of reaching it", percent(found.probability), `by ${point(end)}`],
      ["Earliest", when(found.lower), "2.5% chance of sooner"],
      ["Likely", when(found.median), "as likely sooner as later"],
      ["Latest", when(found.upper), "2.5% chance of later"],
    ];
  return [
    notices(found.warnings.filter(({ code }) => !["extrapolating", "no_related_source"].includes(code))),
    figures(...facts),
    card({ title, detail: "The first crossing of the underlying curve, without measurement noise." }, chart),
    curl(request),
  ];
}

export async function crossingTab(context) {
  const { dataset, target, query, signal } = context;
  const observed = await observationsOf(dataset, target, signal);
  const chosen = { direction: "up", within: reachOf(dataset), ...query };
  const latest = observed.length ? ` The latest observation is ${number(observed.at(-1).y)}.` : "";
  return [
    form("toolbar", amend, limitFields(chosen), horizonField(chosen.within, "within"), rangeFields(chosen, "The last reading"), submit("Estimate")),
    query.threshold
      ? later("Simulating paths…", () => answer(context, chosen, observed))
      : h("section.card", empty("When will it reach a limit?", `Enter a limit to get the chance of reaching it, and the likely time.${latest}`)),
  ];
}
