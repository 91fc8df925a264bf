// One dataset: look at its outputs, choose a target and start a fit.
import { mapChart, shades, sites } from "../charts/map.js";
import { dots, seriesChart } from "../charts/series.js";
import { amend, go, link } from "../core/address.js";
import { read, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, datasetName, moment, summary } from "../core/format.js";
import { column } from "../core/numbers.js";
import { observationsOf, observationsRequest } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button, field, form, select, submit, textbox } from "../parts/forms.js";
import { badge, card, columns, heading } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";

const FEW_OUTPUTS = 20;
const PRESETS = [["auto", "Automatic"], ["paper", "The paper's model"]];

export const targetField = (dataset, target, onchange) =>
  field("Target", select("target", column(dataset.outputs, "name"), target, { onchange: (event) => onchange(event.target.value) }));

export async function startFit(dataset, target, { everyOutput, model }) {
  const body = { dataset_id: dataset.id, targets: everyOutput ? undefined : [target], model };
  const fit = await read({ path: "fits", body });
  go(link(`fits/${fit.id}/forecast`, { target }));
}

function fitForm(dataset, target, query) {
  const times = dataset.input.kind === "datetime";
  const outputs = dataset.outputs.length;
  function start({ preset, period, scope }) {
    const season = times || !Number.isFinite(Number(period)) ? period : Number(period);
    return startFit(dataset, target, { everyOutput: scope === "all", model: { preset, period: period ? season : undefined } });
  }
  const scopes = [["target", "The target only"], ["all", `All ${count(outputs, "output")}`]];
  const element = form("stack", start,
    targetField(dataset, target, () => amend(Object.fromEntries(new FormData(element)))),
    field("Fit", select("scope", scopes, query.scope ?? (outputs <= FEW_OUTPUTS ? "all" : "target")),
      "Fitting all takes longer, and lets you switch targets."),
    field("Model", select("preset", PRESETS, query.preset)),
    field("Season length", textbox("period", query.period, { placeholder: "None" }),
      times ? "An ISO 8601 duration, such as P1D or P7D." : `In the units of ${dataset.input.names[0]}.`),
    submit("Fit and forecast"));
  return element;
}

async function preview(dataset, target, signal) {
  const rows = await observationsOf(dataset, target, signal);
  if (!rows.length) return empty("No observations yet", "Fit it anyway to forecast it from the others, or choose another target.");
  const shared = { description: `Observations of ${target}`, input: dataset.input, signal };
  if (dataset.input.names.length === 1) return seriesChart({ ...shared, target, layers: [dots("Observed", rows)] });
  return mapChart({ ...shared, traces: [sites("Observed", rows)], coloraxis: shades(column(rows, "y")) });
}

function fitList(fits) {
  if (!fits.length) return h("p.muted", "None yet. Choose a target and start one.");
  return table([
    { title: "Started", cell: (fit) => h("a", { href: link(`fits/${fit.id}/forecast`) }, moment(fit.created_at)) },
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
  const outputs = table([
    { title: "Name", cell: ({ name }) => h("a", { href: link(`datasets/${id}`, { target: name }) }, name) },
    { title: "Points", cell: (output) => output.count.toLocaleString("en"), numeric: true },
  ], dataset.outputs, { nameOf: ({ name }) => name });
  return [
    heading({ trail: [["Datasets", link("")]], title: datasetName(dataset), detail: summary(dataset) }, button("Delete", remove)),
    notices(dataset.warnings),
    columns(
      card({ title: target, detail: count(points, "observation") }, later("Loading the observations…", () => preview(dataset, target, signal))),
      card({ title: "New forecast" }, fitForm(dataset, target, query))),
    columns(card({ title: "Outputs" }, outputs), card({ title: "Fits" }, fitList(fits.items))),
    curl(observationsRequest(dataset, target)),
  ];
}
