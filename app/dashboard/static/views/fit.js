// The frame around a fit: its progress while it runs, then its tabs.
import { go, link } from "../core/address.js";
import { read, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { requestOf, seasonWords, settingWords, startFit } from "../core/fits.js";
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
import { seriesField } from "./dataset.js";
import { episodesTab } from "./episodes.js";
import { fleetTab } from "./fleet.js";
import { forecastTab } from "./forecast.js";
import { keepForm } from "./model.js";
import { overviewTab } from "./overview.js";
import { relatedTab } from "./related.js";
import { scenarioTab } from "./scenario.js";

const TABS = [
  { name: "all", title: "All series", view: overviewTab, wholeTable: true, oneInput: true },
  { name: "accuracy", title: "Accuracy", view: accuracyTab, wholeTable: true, oneInput: true },
  { name: "fleet", title: "Time left", view: fleetTab, wholeTable: true, oneInput: true },
  { name: "episodes", title: "Episodes", view: episodesTab, wholeTable: true, oneInput: true },
  { name: "forecast", title: "Forecast", view: forecastTab },
  { name: "scenario", title: "What if", view: scenarioTab, oneInput: true, needsDrivers: true },
  { name: "related", title: "Related", view: relatedTab },
  { name: "backtest", title: "Backtest", view: backtestTab },
  { name: "anomalies", title: "Anomalies", view: anomaliesTab },
  { name: "threshold", title: "Threshold", view: crossingTab, oneInput: true },
];

function tabBar(tabs, current, path, target) {
  const tabLink = ({ name, title }) =>
    h("a", { id: `tab-${name}`, href: tabAddress(path, name, target), "aria-current": name === current.name && "page" }, title);
  const groups = [tabs.filter((tab) => tab.wholeTable), tabs.filter((tab) => !tab.wholeTable)];
  return h("nav.tabs", { "aria-label": "Views of this fit" }, groups.map((group) => group.length > 0 && h("div", group.map(tabLink))));
}

function progress(fit, path, signal) {
  const cancel = button("Cancel the fit", () => send({ path: `${path}/cancel`, method: "POST" }));
  const panel = follow(fit, { path, title: "Learning from your data", unit: "pairs", signal }, cancel);
  return [panel, curl({ path, query: { wait: 30 } })];
}

function stopped(fit, address) {
  const title = fit.status === "failed" ? "The fit failed" : "The fit was cancelled";
  const again = h("a.button.primary", { href: address }, "Set up another fit");
  return h("section.card", empty(title, fit.error?.message ?? "It has no results.", again));
}

function offerFit({ dataset, target, model }) {
  const start = button("Fit this series", () => startFit(dataset, { target, targets: [target], model }), "primary");
  return h("section.card", empty("This fit does not cover that series", "Fit it to see its forecast.", start));
}

export async function fitView({ id, tab, query, signal }) {
  const path = `fits/${id}`;
  const fit = await read({ path }, signal);
  const dataset = await openDataset(fit.dataset_id, signal);
  const datasetAddress = link(`datasets/${dataset.id}`, { target: query.target });
  const trail = [["Datasets", link("")], [datasetName(dataset), datasetAddress]];
  if (fit.status !== "succeeded") {
    const body = unfinished(fit) ? progress(fit, path, signal) : stopped(fit, datasetAddress);
    return [heading({ trail, title: "Fit", detail: `Started ${moment(fit.created_at)}` }), body];
  }

  const { targets } = fit;
  const target = query.target ?? targets[0];
  const [hasOneInput, hasDrivers] = [dataset.input.names.length === 1, dataset.outputs.some(({ role }) => role === "known")];
  const tabs = TABS.filter(({ oneInput, needsDrivers }) => (!oneInput || hasOneInput) && (!needsDrivers || hasDrivers));
  const current = tabs.find(({ name }) => name === tab) ?? tabs[0];
  remember(path, current.name, { ...query, target });
  const changed = dataset.version > fit.dataset_version;
  // Only what the user chose: a backtest must find the seasons and scales anew, without its hidden points.
  const asked = requestOf(fit, dataset);
  const context = { path, dataset, targets, target, asked, model: asked.model, query, signal, data: changed ? "latest" : undefined };
  const uncovered = !current.wholeTable && !targets.includes(target) && dataset.outputs.some(({ name }) => name === target);
  const detail = [`Fitted ${moment(fit.finished_at)}`, seasonWords(fit), ...settingWords(fit, target)].join(" · ");
  return [
    current.wholeTable
      ? heading({ trail, title: count(targets.length, "series"), detail })
      : heading({ trail, title: target, detail }, seriesField(dataset, target, (name) => go(tabAddress(path, current.name, name)))),
    tabBar(tabs, current, path, target),
    changed && offer("The data has changed since this fit. The latest points are used, with what was learned before.",
      button("Fit again", () => startFit(dataset, { ...asked, target: query.target }))),
    uncovered ? offerFit(context) : later("Working it out…", () => current.view(context)),
    current.name === "all" && later("", () => keepForm(context)),
    fit.warnings.length > 0 && h("details", h("summary", `Notes from the fit (${fit.warnings.length})`), notices(fit.warnings)),
  ];
}
