// Forecasts as pages of small charts.
import { smallChart } from "../charts/small.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { number, point } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { usualStep } from "../core/steps.js";
import { summed } from "../core/totals.js";
import { later, notices } from "../parts/states.js";

export const PAGE = 12;
const [PAST_HORIZONS, FEWEST_PAST] = [3, 40];
const NO_NEWS = ["extrapolating", "no_related_source"];

export const news = (warnings) => notices(warnings.filter(({ code }) => !NO_NEWS.includes(code)));

export const recentPart = (past, ahead) => past.slice(-Math.max(FEWEST_PAST, PAST_HORIZONS * ahead.length));

export function outlook(past, ahead, warnings) {
  const { mean, lower, upper } = ahead.at(-1);
  return h("div",
    h("small", `Ends at ${number(mean, 4)} (${number(lower, 4)} to ${number(upper, 4)})`),
    smallChart(recentPart(past, ahead), ahead),
    news(warnings));
}

/** Each asks for itself, so that a series that could not be fitted does not hide the rest. */
export function seriesTile({ path, dataset, signal }, question, name) {
  async function draw() {
    const request = { path: `${path}/forecasts`, body: { ...question, targets: [name] } };
    const [{ rows, warnings }, observed] = await Promise.all([read(request, signal), observationsOf(dataset, name, signal)]);
    if (!rows.length) return notices(warnings);
    const last = observed.at(-1)?.x;
    const isBehind = !question.every && position(rows[0].x) - position(last) > 3.5 * usualStep(observed);
    const behind = isBehind ? [{ message: `Its last reading is from ${point(last)}.` }] : [];
    return outlook(question.every ? summed(observed, question.every, rows[0].x) : observed, rows, [...behind, ...warnings]);
  }
  const href = tabAddress(path, "forecast", name, { level: question.level, from: null, to: null });
  return h("li.card", h("a", { href, title: name }, name), later("Forecasting…", draw));
}

function pager(page, total) {
  const turn = (title, to, disabled) => h("button.quiet", { id: `button-${title}`, disabled, onclick: () => amend({ page: to }) }, title);
  const place = `${(page - 1) * PAGE + 1}–${Math.min(total, page * PAGE)} of ${total.toLocaleString("en")}`;
  return h("div.pager", h("span.muted", place), turn("Previous", page - 1, page === 1), turn("Next", page + 1, page * PAGE >= total));
}

export function tiles(items, query, tile) {
  const page = Math.max(1, Math.min(parseInt(query.page) || 1, Math.ceil(items.length / PAGE)));
  return [h("ul.tiles", items.slice((page - 1) * PAGE, page * PAGE).map(tile)), items.length > PAGE && pager(page, items.length)];
}
