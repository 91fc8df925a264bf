// The chance that the target reaches a limit, and when.
import { colour } from "../charts/plot.js";
import { band, dots, seriesChart } from "../charts/series.js";
import { amend, link } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { editable, number, percent, point } from "../core/format.js";
import { along, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { field, form, select, submit, textbox } from "../parts/forms.js";
import { card, figures } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { rangeFields, spanOf } from "./forecast.js";

const LEVEL = 0.95;
const DIRECTIONS = [["up", "Rises to"], ["down", "Falls to"]];

function marks(threshold, { median, lower, upper }, end) {
  const line = { color: colour("alarm"), width: 1.5, dash: "dash" };
  const upright = { yref: "paper", y0: 0, y1: 1 };
  return [
    { type: "line", xref: "paper", x0: 0, x1: 1, y0: threshold, y1: threshold, line },
    lower !== null && { type: "rect", ...upright, x0: lower, x1: upper ?? end, fillcolor: `${colour("alarm")}12`, line: { width: 0 } },
    median !== null && { type: "line", ...upright, x0: median, x1: median, line: { ...line, dash: "dot" } },
  ].filter(Boolean);
}

async function answer({ path, dataset, target, data, signal }, { direction, from, to, ...chosen }, observed, start) {
  const threshold = Number(chosen.threshold);
  const request = { path: `${path}/crossings`, body: { target, threshold, direction, from, to, level: LEVEL, data } };
  const found = await read(request, signal);
  const ahead = await read({ path: `${path}/predictions`, query: { target, from, to, level: LEVEL, data } }, signal);
  const [first, end] = [ahead[0].x, ahead.at(-1).x];
  const chart = await seriesChart({
    description: `Forecast of ${target} against the limit`,
    layers: [band("Forecast", ahead, { level: LEVEL }), dots("Observed", observed)],
    shapes: marks(threshold, found, end),
    limits: [position(start) < position(first) ? start : first, end],
    input: dataset.input,
    target, signal,
  });
  const length = position(end) - position(first);
  const when = (x) => (x === null ? `After ${point(end)}` : point(along(first, end, (position(x) - position(first)) / length)));
  const title = `When it ${direction === "up" ? "rises" : "falls"} to ${number(threshold)}`;
  return [
    notices(found.warnings),
    figures(
      ["Chance of reaching it", percent(found.probability), `by ${point(end)}`],
      ["Earliest", when(found.lower), "2.5% chance of sooner"],
      ["Median", when(found.median), "as likely sooner as later"],
      ["Latest", when(found.upper), "2.5% chance of later"]),
    card({ title, detail: "The first crossing of the underlying curve, without measurement noise." }, chart),
    curl(request),
  ];
}

export async function crossingTab(context) {
  const { path, dataset, target, query, signal } = context;
  if (dataset.input.names.length > 1) {
    const back = h("a.button", { href: link(`${path}/forecast`, { target }) }, "See the map");
    return h("section.card", empty("Thresholds need one input, such as time", "This dataset has several. The map shows where the target is high or low.", back));
  }
  const [[start, end], observed] = await Promise.all([spanOf(context), observationsOf(dataset, target, signal)]);
  const last = observed.at(-1)?.x ?? start;
  const horizon = position(last) < position(end) ? end : along(start, end, 1.25);
  const chosen = { direction: "up", from: editable(last), to: editable(horizon), ...query };
  const latest = observed.length ? ` The latest observation is ${number(observed.at(-1).y)}.` : "";
  return [
    form("toolbar", amend,
      field("Direction", select("direction", DIRECTIONS, chosen.direction)),
      field("Limit", textbox("threshold", chosen.threshold, { type: "number", step: "any", required: true })),
      rangeFields(chosen.from, chosen.to),
      submit("Estimate")),
    query.threshold
      ? later("Simulating paths…", () => answer(context, chosen, observed, start))
      : h("section.card", empty("When will it reach a limit?", `Enter a limit to get the chance of reaching it, and the likely time.${latest}`)),
  ];
}
