// The frame around a fit: its progress while it runs, then its tabs.
import { go, link } from "../core/address.js";
import { read, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { datasetName, moment } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { follow, unfinished } from "../parts/job.js";
import { heading } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { anomaliesTab } from "./anomalies.js";
import { backtestTab } from "./backtest.js";
import { crossingTab } from "./crossing.js";
import { startFit, targetField } from "./dataset.js";
import { forecastTab } from "./forecast.js";
import { relatedTab } from "./related.js";

const TABS = new Map([
  ["forecast", ["Forecast", forecastTab]],
  ["related", ["Related", relatedTab]],
  ["backtest", ["Backtest", backtestTab]],
  ["anomalies", ["Anomalies", anomaliesTab]],
  ["threshold", ["Threshold", crossingTab]],
]);

async function firstTarget(path, signal) {
  const { items } = await read({ path: `${path}/pairs`, query: { limit: 1 } }, signal);
  return items[0]?.target ?? (await read({ path: `${path}/graph` }, signal)).nodes[0].name;
}

function progress(fit, path, signal) {
  const cancel = button("Cancel the fit", () => send({ path: `${path}/cancel`, method: "POST" }));
  const panel = follow(fit, { path, title: "Fitting pairs of outputs", unit: "pairs", signal }, cancel);
  return [panel, curl({ path, query: { wait: 30 } })];
}

function stopped(fit, address) {
  const title = fit.status === "failed" ? "The fit failed" : "The fit was cancelled";
  const again = h("a.button.primary", { href: address }, "Set up another fit");
  return h("section.card", empty(title, fit.error?.message ?? "It has no results.", again));
}

export async function fitView({ id, tab, query, signal }) {
  const path = `fits/${id}`;
  const fit = await read({ path }, signal);
  const dataset = await read({ path: `datasets/${fit.dataset_id}` }, signal);
  const datasetAddress = link(`datasets/${dataset.id}`, { target: query.target });
  const trail = [["Datasets", link("")], [datasetName(dataset), datasetAddress]];
  if (fit.status !== "succeeded") {
    const body = unfinished(fit) ? progress(fit, path, signal) : stopped(fit, datasetAddress);
    return [heading({ trail, title: query.target ?? "Fit", detail: `Started ${moment(fit.created_at)}` }), body];
  }

  const target = query.target ?? (await firstTarget(path, signal));
  const current = TABS.has(tab) ? tab : "forecast";
  const grown = dataset.version > fit.dataset_version;
  // Only what the user chose: a backtest must choose the kernel and the transform anew, without its hidden points.
  const model = { preset: fit.model.preset, period: fit.model.period ?? undefined };
  const context = { path, dataset, target, model, query, signal, data: grown ? "latest" : undefined };
  const tabLink = ([name, [title]]) =>
    h("a", { id: `tab-${name}`, href: link(`${path}/${name}`, { target }), "aria-current": name === current && "page" }, title);
  const offerFit = (error) =>
    error.code === "unknown_output" && dataset.outputs.some(({ name }) => name === target) &&
    h("section.card", empty("This fit does not cover that target", error.message,
      button("Fit this target", () => startFit(dataset, target, { model }), "primary")));
  const detail = `Fitted ${moment(fit.finished_at)} · ${fit.model.preset} preset · ${fit.model.kernel} kernel`;
  return [
    heading({ trail, title: target, detail }, targetField(dataset, target, (name) => go(link(`${path}/${current}`, { target: name })))),
    h("nav.tabs", { "aria-label": "Views of this fit" }, [...TABS].map(tabLink)),
    grown && notices([{ message: "The dataset has grown since this fit. The new points are used, with the parameters fitted before." }]),
    later("Working it out…", () => TABS.get(current)[1](context), offerFit),
    fit.warnings.length > 0 && h("details", h("summary", `Notes from the fit (${fit.warnings.length})`), notices(fit.warnings)),
  ];
}
