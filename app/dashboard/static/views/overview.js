// The future of every series, as a page of small charts that open.
import { smallChart } from "../charts/small.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { datasetName, levelName, number } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { observationsOf } from "../core/observations.js";
import { horizonOf } from "../core/steps.js";
import { curl } from "../parts/curl.js";
import { button, field, form, horizonField, levelField, submit, textbox } from "../parts/forms.js";
import { empty, later } from "../parts/states.js";

const PAGE = 12;
const [PAST_HORIZONS, FEWEST_PAST] = [3, 40];

async function outlook({ dataset, signal }, { path, query }, target) {
  const [ahead, observed] = await Promise.all([read({ path, query: { ...query, target } }, signal), observationsOf(dataset, target, signal)]);
  const { mean, lower, upper } = ahead.at(-1);
  return h("div",
    h("small", `Ends at ${number(mean, 4)} (${number(lower, 4)} to ${number(upper, 4)})`),
    smallChart(observed.slice(-Math.max(FEWEST_PAST, PAST_HORIZONS * ahead.length)), ahead));
}

/** Each asks for itself, so that a series that could not be fitted does not hide the rest. */
const tile = (context, request, name) =>
  h("li.card",
    h("a", { href: tabAddress(context.path, "forecast", name, { level: request.query.level, from: null, to: null }), title: name }, name),
    later("Forecasting…", () => outlook(context, request, name)));

function pager(page, total) {
  const turn = (title, to, disabled) => h("button.quiet", { id: `button-${title}`, disabled, onclick: () => amend({ page: to }) }, title);
  const place = `${(page - 1) * PAGE + 1}–${Math.min(total, page * PAGE)} of ${total.toLocaleString("en")}`;
  return h("div.pager", h("span.muted", place), turn("Previous", page - 1, page === 1), turn("Next", page + 1, page * PAGE >= total));
}

export async function overviewTab(context) {
  const { path, dataset, targets, query, data } = context;
  const [horizon, level] = [await horizonOf(context), Number(query.level) || 0.95];
  const request = { path: `${path}/forecasts`, query: { horizon, level, data } };
  const filled = { path: `${path}/filled`, query: { layout: "wide", data } };
  const found = targets.filter((name) => name.toLowerCase().includes((query.find ?? "").toLowerCase()));
  const page = Math.max(1, Math.min(parseInt(query.page) || 1, Math.ceil(found.length / PAGE)));
  const stem = datasetName(dataset).replace(/\.\w+$/, "");
  return [
    h("div.controls",
      form("toolbar", (values) => amend({ ...values, page: null }),
        horizonField(horizon),
        levelField(level),
        (targets.length > PAGE || query.find) && field("Find by name", textbox("find", query.find, { type: "search" })),
        submit("Update", "plain")),
      h("div.actions",
        button("Download forecast", () => saveReply(`${stem}-forecast`, request)),
        button("Download filled table", () => saveReply(`${stem}-filled`, filled)))),
    found.length
      ? h("ul.tiles", found.slice((page - 1) * PAGE, page * PAGE).map((name) => tile(context, request, name)))
      : h("section.card", empty("No name matches", "Try fewer letters.")),
    found.length > PAGE && pager(page, found.length),
    h("small", `Each band holds a new measurement with ${levelName(level)} probability. Open a chart for its details.`),
    curl(request),
  ];
}
