// One dataset: look at its series and start a fit.
import { mapChart, shades, sites } from "../charts/map.js";
import { dots, seriesChart } from "../charts/series.js";
import { go, link, refresh } from "../core/address.js";
import { read, send } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { requestOf, startFit } from "../core/fits.js";
import { count, datasetName, moment, point, ROLE_NAMES, summary } from "../core/format.js";
import { column } from "../core/numbers.js";
import { fullest, observationsOf, observationsRequest, openDataset } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button, field, folded, form, submit, textbox } from "../parts/forms.js";
import { card, columns, heading, offer } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";
import { fitTable } from "./fits.js";
import { fitForm } from "./settings.js";
import { dropZone } from "./upload.js";
import { versionsCard } from "./versions.js";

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
  async function remove(fit) {
    if (!confirm(`Delete the fit of ${moment(fit.created_at, dataset.time_zone)}? A standing model that uses it goes back to its fit before. The data stays.`)) return;
    await send({ path: `fits/${fit.id}`, method: "DELETE" });
    refresh();
  }
  if (!fits.length) return h("p.muted", "None yet.", canWrite() && " Press “Fit and forecast” to start one.");
  return fitTable(dataset, fits, (fit) => canWrite() && button("Delete fit", () => remove(fit), "quiet"));
}

function seriesList(dataset, query) {
  const attributesOf = ({ attributes = {} }) => Object.entries(attributes).map(([name, value]) => `${name}: ${point(value)}`).join(" · ");
  const nameCell = (output) =>
    [h("a", { href: link(`datasets/${dataset.id}`, { ...query, target: output.name }) }, output.name), h("small.below", attributesOf(output))];
  return table([
    { title: "Name", cell: nameCell },
    dataset.outputs.some(({ role }) => role !== "value") && { title: "Use", cell: ({ role }) => ROLE_NAMES[role] },
    { title: "Points", cell: (output) => output.count.toLocaleString("en"), numeric: true },
  ].filter(Boolean), dataset.outputs, { nameOf: ({ name }) => name });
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
  async function removeSeries() {
    if (!confirm(`Delete the series “${target}”, with its ${count(points, "reading")}? “Undo” under Versions brings it back.`)) return;
    await send({ path: `datasets/${id}/outputs`, query: { output: target }, method: "DELETE" });
    go(link(`datasets/${id}`));
  }
  const actions = canWrite() && dataset.outputs.length > 1 && button("Delete this series", removeSeries, "quiet");
  const chart = card({ title: target, detail: count(points, "observation"), actions }, later("Loading the observations…", () => preview(dataset, target, signal)));
  return [
    heading({ trail: [["Datasets", link("")]], title: datasetName(dataset), detail: summary(dataset) },
      dropZone(signal, { label: "Add rows", onto: id }), canWrite() && button("Delete", remove)),
    newest?.dataset_version < dataset.version && offer("The data has changed since the last fit.",
      canWrite() && button("Fit again", () => startFit(dataset, requestOf(newest, dataset)), "primary")),
    notices(dataset.warnings),
    canWrite() ? columns(chart, card({ title: "New forecast" }, fitForm(dataset, target, query))) : chart,
    columns([card({ title: "Fits" }, fitList(dataset, fits.items)), later("Loading the versions…", () => versionsCard(dataset, signal))],
      card({ title: "Series" }, seriesList(dataset, query))),
    canWrite() && renameForm(dataset),
    curl(observationsRequest(dataset, target)),
  ];
}
