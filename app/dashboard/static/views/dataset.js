// One dataset: look at its series and start a fit.
import { mapChart, shades, sites } from "../charts/map.js";
import { dots, seriesChart } from "../charts/series.js";
import { amend, go, link } from "../core/address.js";
import { read, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { coverage, PRESETS, seasonWords, startFit } from "../core/fits.js";
import { count, datasetName, moment, summary } from "../core/format.js";
import { column } from "../core/numbers.js";
import { observationsOf, observationsRequest } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button, field, form, select, submit, textbox } from "../parts/forms.js";
import { badge, card, columns, heading } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";

export const seriesField = (dataset, target, onchange) =>
  field("Series", select("target", column(dataset.outputs, "name"), target, { onchange: (event) => onchange(event.target.value) }));

function fitForm(dataset, target, query) {
  const times = dataset.input.kind === "datetime";
  function start({ preset, period, scope }) {
    const season = Number.isFinite(Number(period)) ? Number(period) : period;
    return startFit(dataset, { target, alone: scope === "target", model: { preset, period: period ? season : undefined } });
  }
  const scopes = [["all", "Every series"], ["target", "This series only"]];
  const element = form("stack", start,
    seriesField(dataset, target, () => amend(Object.fromEntries(new FormData(element)))),
    field("Forecast", select("scope", scopes, query.scope)),
    field("Model", select("preset", [...PRESETS], query.preset)),
    field("Season length", textbox("period", query.period, { placeholder: "Found automatically" }),
      times ? "A number of steps, or a duration such as P7D." : `In the units of ${dataset.input.names[0]}.`),
    submit("Fit and forecast"));
  return element;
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
    { title: "Model", cell: (fit) => [PRESETS.get(fit.model.preset), h("br"), h("small", seasonWords(fit))] },
    { title: "Data", cell: (fit) => (stale(fit) ? `Version ${fit.dataset_version}` : "Latest") },
    { title: "Status", cell: (fit) => badge(fit.status, fit.status), numeric: true },
  ], fits, { size: 5 });
}

export async function datasetView({ id, query, signal }) {
  const dataset = await read({ path: `datasets/${id}` }, signal);
  const fits = await read({ path: "fits", query: { dataset_id: id } }, signal);
  const sparsest = dataset.outputs.reduce((best, output) => (output.count < best.count ? output : best));
  const { name: target, count: points } = dataset.outputs.find(({ name }) => name === query.target) ?? sparsest;
  async function remove() {
    if (!confirm(`Delete “${datasetName(dataset)}” and all its fits? This cannot be undone.`)) return;
    await send({ path: `datasets/${id}`, query: { cascade: true }, method: "DELETE" });
    go(link(""));
  }
  const series = table([
    { title: "Name", cell: ({ name }) => h("a", { href: link(`datasets/${id}`, { ...query, target: name }) }, name) },
    { title: "Points", cell: (output) => output.count.toLocaleString("en"), numeric: true },
  ], dataset.outputs, { nameOf: ({ name }) => name });
  return [
    heading({ trail: [["Datasets", link("")]], title: datasetName(dataset), detail: summary(dataset) }, button("Delete", remove)),
    notices(dataset.warnings),
    columns(
      card({ title: target, detail: count(points, "observation") }, later("Loading the observations…", () => preview(dataset, target, signal))),
      card({ title: "New forecast" }, fitForm(dataset, target, query))),
    columns(card({ title: "Fits" }, fitList(dataset, fits.items)), card({ title: "Series" }, series)),
    curl(observationsRequest(dataset, target)),
  ];
}
