// The frame around a fit: its progress while it runs, then its tabs.
import { go, link } from "../core/address.js";
import { read, send } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { hasFailures, requestOf, seasonWords, settingWords, startFit } from "../core/fits.js";
import { count, datasetName, moment } from "../core/format.js";
import { remember, tabAddress } from "../core/memory.js";
import { openDataset } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { follow, unfinished } from "../parts/job.js";
import { heading, offer } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { accuracyTab } from "./accuracy.js";
import { anomaliesTab } from "./anomalies.js";
import { backtestTab } from "./backtest.js";
import { crossingTab } from "./crossing.js";
import { episodesTab } from "./episodes.js";
import { experimentsTab } from "./experiments.js";
import { fleetTab } from "./fleet.js";
import { forecastTab } from "./forecast.js";
import { keepForm } from "./keeping.js";
import { livesTab } from "./lives.js";
import { overviewTab } from "./overview.js";
import { relatedTab } from "./related.js";
import { scenarioTab } from "./scenario.js";
import { seriesField } from "./settings.js";

/** The tabs that suit a fit. One that `refits` runs backtests, which have their own version of the data. */
function tabsFor(dataset, targets) {
  const hasOneInput = dataset.input.names.length === 1;
  const [forecasts, curves, lives] = [targets.length > 0, targets.length > 0 && hasOneInput, hasFailures(dataset)];
  return [
    curves && { name: "all", title: "All series", view: overviewTab, wholeTable: true },
    curves && { name: "accuracy", title: "Accuracy", view: accuracyTab, wholeTable: true, refits: true },
    lives && { name: "lives", title: "Time left", view: livesTab, wholeTable: true },
    curves && { name: "fleet", title: lives ? "Time to a limit" : "Time left", view: fleetTab, wholeTable: true },
    curves && { name: "episodes", title: "Episodes", view: episodesTab, wholeTable: true },
    forecasts && { name: "forecast", title: "Forecast", view: forecastTab },
    forecasts && !hasOneInput && { name: "experiments", title: "What matters", view: experimentsTab },
    curves && dataset.outputs.some(({ role }) => role === "known") && { name: "scenario", title: "What if", view: scenarioTab },
    forecasts && { name: "related", title: "Related", view: relatedTab },
    forecasts && { name: "backtest", title: "Backtest", view: backtestTab, refits: true },
    forecasts && { name: "anomalies", title: "Anomalies", view: anomaliesTab },
    curves && { name: "threshold", title: "Threshold", view: crossingTab },
  ].filter(Boolean);
}

function tabBar(tabs, current, path, target) {
  const tabLink = ({ name, title }) =>
    h("a", { id: `tab-${name}`, href: tabAddress(path, name, target), "aria-current": name === current.name && "page" }, title);
  const groups = [tabs.filter((tab) => tab.wholeTable), tabs.filter((tab) => !tab.wholeTable)];
  return h("nav.tabs", { "aria-label": "Views of this fit" }, groups.map((group) => group.length > 0 && h("div", group.map(tabLink))));
}

function progress(fit, path, signal) {
  const cancel = canWrite() && button("Cancel the fit", () => send({ path: `${path}/cancel`, method: "POST" }));
  const panel = follow(fit, { path, title: "Learning from your data", unit: "pairs", signal }, cancel);
  return [panel, curl({ path, query: { wait: 30 } })];
}

function stopped(fit, address) {
  const title = fit.status === "failed" ? "The fit failed" : "The fit was cancelled";
  const again = canWrite() && h("a.button.primary", { href: address }, "Set up another fit");
  return h("section.card", empty(title, fit.error?.message ?? "It has no results.", again));
}

function offerFit({ dataset, target, model }) {
  const start = canWrite() && button("Fit this series", () => startFit(dataset, { target, targets: [target], model }), "primary");
  return h("section.card", empty("This fit does not cover that series", "Fit it to see its forecast.", start));
}

/** With a `standing` model, the questions and the addresses are the model's, so they outlast this fit. */
export async function fitView({ id, tab, query, signal }, standing) {
  const path = standing ? `models/${standing.name}` : `fits/${id}`;
  const fit = await read({ path: `fits/${id}` }, signal);
  const dataset = await openDataset(fit.dataset_id, signal);
  const datasetAddress = link(`datasets/${dataset.id}`, { target: query.target });
  const trail = [["Datasets", link("")], standing ? [standing.name, link("models", { name: standing.name })] : [datasetName(dataset), datasetAddress]];
  if (fit.status !== "succeeded") {
    const body = unfinished(fit) ? progress(fit, path, signal) : stopped(fit, datasetAddress);
    return [heading({ trail, title: "Fit", detail: `Started ${moment(fit.created_at, dataset.time_zone)}` }), body];
  }

  const present = new Set(dataset.outputs.map(({ name }) => name));
  const targets = fit.targets.filter((name) => present.has(name));
  const [target, tabs] = [query.target ?? targets[0], tabsFor(dataset, targets)];
  if (!tabs.length) return [heading({ trail, title: "Fit" }), h("section.card", empty("Its series have been deleted", "The dataset's versions can bring them back."))];
  const current = tabs.find(({ name }) => name === tab) ?? tabs[0];
  remember(path, current.name, { ...query, target });
  const changed = dataset.version > fit.dataset_version;
  // Only what the user chose: a backtest must find the seasons and scales anew, without its hidden points.
  const asked = requestOf(fit, dataset);
  const context = { path, dataset, targets, target, asked, model: asked.model, query, signal, data: changed ? "latest" : undefined };
  const uncovered = !current.wholeTable && !targets.includes(target) && present.has(target);
  const detail = [`Fitted ${moment(fit.finished_at, dataset.time_zone)}`, ...(targets.length ? [seasonWords(fit), ...settingWords(fit, target)] : [])].join(" · ");
  const lacking = fit.asked_targets || !targets.length ? 0 : dataset.outputs.filter(({ role }) => role === "value").length - targets.length;
  return [
    current.wholeTable
      ? heading({ trail, title: targets.length ? count(targets.length, "series") : datasetName(dataset), detail })
      : heading({ trail, title: target, detail }, seriesField(dataset, target, (name) => go(tabAddress(path, current.name, name)))),
    tabBar(tabs, current, path, target),
    changed && !standing && !current.refits && offer(
      `The data has changed since this fit. The latest points are used, with what was learned before.${lacking > 0 ? ` It lacks ${lacking} new series.` : ""}`,
      canWrite() && button("Fit again", () => startFit(dataset, { ...asked, target: query.target }))),
    uncovered ? offerFit(context) : later("Working it out…", () => current.view(context)),
    ["all", "lives"].includes(current.name) && !standing && canWrite() && later("", () => keepForm(context)),
    fit.warnings.length > 0 && h("details", h("summary", `Notes from the fit (${fit.warnings.length})`), notices(fit.warnings)),
  ];
}
