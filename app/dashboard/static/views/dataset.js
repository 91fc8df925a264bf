// One dataset: look at its series and start a fit.
import { mapChart, shades, sites } from "../charts/map.js";
import { dots, seriesChart } from "../charts/series.js";
import { amend, go, link, refresh } from "../core/address.js";
import { read, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { coverage, PRESETS, requestOf, seasonsIn, seasonWords, settingWords, startFit } from "../core/fits.js";
import { count, datasetName, moment, summary } from "../core/format.js";
import { column } from "../core/numbers.js";
import { fullest, observationsOf, observationsRequest, openDataset } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button, field, folded, form, select, submit, textbox } from "../parts/forms.js";
import { badge, card, columns, heading, offer } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";
import { dropZone } from "./upload.js";

const ZONES = Intl.supportedValuesOf("timeZone");
const SEASON_WORDS = ["none", "daily", "weekly", "yearly", "daily and weekly", "weekly and yearly"];

/** Drivers are not forecast, so they are left out unless one is chosen already. */
export function seriesField(dataset, target, onchange) {
  const names = column(dataset.outputs.filter(({ name, role }) => role === "value" || name === target), "name");
  return field("Series", select("target", names, target, { onchange: (event) => onchange(event.target.value) }));
}

function modelOf({ preset, seasons, holidays, time_zone: zone, lower, upper, outliers }, bounded) {
  const bounds = { lower: lower ? Number(lower) : undefined, upper: upper ? Number(upper) : undefined };
  return {
    ...(preset === "pretrained" ? { pretrained: true } : { preset }),
    seasons: seasonsIn(seasons),
    holidays: (/^\s*\d/.test(holidays) ? holidays.trim().split(/[\s,]+/) : holidays?.trim()) || undefined,
    time_zone: zone?.trim() || undefined,
    scales: lower || upper ? { [bounded]: bounds } : undefined,
    outliers: outliers || undefined,
  };
}

function fitForm(dataset, target, query) {
  const times = dataset.input.kind === "datetime";
  function start({ scope, ...chosen }) {
    const alone = scope === "target";
    return startFit(dataset, { target, targets: alone ? [target] : undefined, model: modelOf(chosen, alone ? target : "*") });
  }
  const suggesting = (name, placeholder) => textbox(name, query[name], { placeholder, list: `${name}-list` });
  const list = (name, values) => h("datalist", { id: `${name}-list` }, values.map((value) => h("option", { value })));
  const bound = (name) => textbox(name, query[name], { type: "number", step: "any", placeholder: "None" });
  const element = form("stack", start,
    seriesField(dataset, target, () => amend(Object.fromEntries(new FormData(element)))),
    field("Forecast", select("scope", [["all", "Every series"], ["target", "This series only"]], query.scope)),
    field("Seasons", suggesting("seasons", "Found automatically"),
      times ? "Such as weekly and yearly, or a number of steps." : `Lengths in the units of ${dataset.input.names[0]}, or none.`),
    times && field("Holidays", textbox("holidays", query.holidays, { placeholder: "None" }), "A country or region, such as US or DE-BY, or dates."),
    times && field("Time zone", suggesting("time_zone", dataset.time_zone ?? "UTC")),
    h("div.pair", field("Lowest value", bound("lower")), field("Highest value", bound("upper"))),
    h("div.pair",
      field("Glitches", select("outliers", [["", "Set aside"], ["keep", "Keep"]], query.outliers)),
      field("Model", select("preset", [...PRESETS], query.preset))),
    list("seasons", times ? SEASON_WORDS : ["none"]), list("time_zone", ZONES),
    submit("Fit and forecast"));
  return element;
}

function renameForm(dataset) {
  async function rename(body) {
    await send({ path: `datasets/${dataset.id}`, method: "PATCH", body });
    refresh();
  }
  return folded("Rename", form("toolbar", rename, field("Name", textbox("name", dataset.name, { required: true })), submit("Save the name")));
}

async function preview(dataset, target, signal) {
  const rows = await observationsOf(dataset, target, signal);
  if (!rows.length) return empty("No observations yet", "Fit it anyway to forecast it from the others, or choose another series.");
  const shared = { description: `Observations of ${target}`, input: dataset.input, signal };
  if (dataset.input.names.length === 1) return seriesChart({ ...shared, target, layers: [dots("Observed", rows)] });
  return mapChart({ ...shared, traces: [sites("Observed", rows)], coloraxis: shades(column(rows, "y")) });
}

function fitList(dataset, fits) {
  if (!fits.length) return h("p.muted", "None yet. Press “Fit and forecast” to start one.");
  const stale = (fit) => fit.dataset_version < dataset.version;
  return table([
    { title: "Started", cell: (fit) => h("a", { href: link(`fits/${fit.id}`) }, moment(fit.created_at)) },
    { title: "Series", cell: coverage },
    { title: "Model", cell: (fit) => [PRESETS.get(fit.model.preset), h("br"), h("small", [seasonWords(fit), ...settingWords(fit).filter((words) => words !== PRESETS.get("paper"))].join(" · "))] },
    { title: "Data", cell: (fit) => (stale(fit) ? `Version ${fit.dataset_version}` : "Latest") },
    { title: "Status", cell: (fit) => badge(fit.status, fit.status), numeric: true },
  ], fits, { size: 5 });
}

export async function datasetView({ id, query, signal }) {
  const dataset = await openDataset(id, signal);
  const fits = await read({ path: "fits", query: { dataset_id: id } }, signal);
  const sparsest = dataset.outputs.reduce((best, output) => (output.role === "value" && output.count < best.count ? output : best), fullest(dataset));
  const newest = fits.items.find(({ status }) => status === "succeeded");
  const { name: target, count: points } = dataset.outputs.find(({ name }) => name === query.target) ?? sparsest;
  async function remove() {
    if (!confirm(`Delete “${datasetName(dataset)}” and all its fits and standing models? This cannot be undone.`)) return;
    await send({ path: `datasets/${id}`, query: { cascade: true }, method: "DELETE" });
    go(link(""));
  }
  const series = table([
    { title: "Name", cell: ({ name }) => h("a", { href: link(`datasets/${id}`, { ...query, target: name }) }, name) },
    dataset.outputs.some(({ role }) => role !== "value") && { title: "Use", cell: ({ role }) => (role === "value" ? "Values" : "Driver") },
    { title: "Points", cell: (output) => output.count.toLocaleString("en"), numeric: true },
  ].filter(Boolean), dataset.outputs, { nameOf: ({ name }) => name });
  return [
    heading({ trail: [["Datasets", link("")]], title: datasetName(dataset), detail: summary(dataset) }, dropZone(signal, { label: "Add rows", onto: id }), button("Delete", remove)),
    newest?.dataset_version < dataset.version && offer("The data has changed since the last fit.",
      button("Fit again", () => startFit(dataset, requestOf(newest, dataset)), "primary")),
    notices(dataset.warnings),
    columns(
      card({ title: target, detail: count(points, "observation") }, later("Loading the observations…", () => preview(dataset, target, signal))),
      card({ title: "New forecast" }, fitForm(dataset, target, query))),
    columns(card({ title: "Fits" }, fitList(dataset, fits.items)), card({ title: "Series" }, series)),
    renameForm(dataset),
    curl(observationsRequest(dataset, target)),
  ];
}
