// A standing model: its events, its record, its rules and its fits.
import { go, link, refresh } from "../core/address.js";
import { ApiError, read, send } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { hasFailures } from "../core/fits.js";
import { datasetName } from "../core/format.js";
import { column } from "../core/numbers.js";
import { openDataset } from "../core/observations.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { badge, card, heading, offer } from "../parts/layout.js";
import { empty, later, loading, notices } from "../parts/states.js";
import { eventsCard } from "./events.js";
import { fitView } from "./fit.js";
import { fitTable } from "./fits.js";
import { MODEL_NAME } from "./keeping.js";
import { recordCards } from "./record.js";
import { rulesCard } from "./rules.js";
import { dropZone } from "./upload.js";

async function fitsCard({ path, model, dataset, signal }) {
  const { items } = await read({ path: `${path}/fits` }, signal);
  const isPinned = ({ id }) => id === model.pinned_fit_id;
  async function pin(id) {
    const settings = Object.fromEntries(["dataset_id", "targets", "sources", "model", "record", "refit_every"].map((name) => [name, model[name]]));
    await send({ path, method: "PUT", body: { ...settings, pinned_fit_id: id }, headers: { "If-Match": model.etag } });
    refresh();
  }
  function action(fit) {
    if (!canWrite() || fit.status !== "succeeded" || fit.dataset_id !== dataset.id) return null;
    return isPinned(fit) ? button("Unpin", () => pin(null), "quiet") : button("Pin", () => pin(fit.id), "quiet");
  }
  function status(fit) {
    if (fit.in_use) return badge(isPinned(fit) ? "pinned" : "in use", "succeeded");
    return fit.status === "succeeded" ? badge("kept", "neutral") : badge(fit.status, fit.status);
  }
  return card({ title: "Fits", detail: "A pinned fit answers, with the latest readings, whatever refits follow." }, fitTable(dataset, items, action, status));
}

/** With an `id`, the address is that of the model's forecasts, which come from whichever fit is in use. */
export async function modelView({ id, tab, query, signal }) {
  const name = id || query.name;
  if (!new RegExp(`^${MODEL_NAME}$`).test(name ?? "")) throw new ApiError(404, "There is no such standing model.");
  const path = `models/${name}`;
  const model = await read({ path, query: { wait: id ? 0 : 2 } }, signal);
  if (id && model.fit_id) return fitView({ id: model.fit_id, tab, query, signal }, model);
  const [dataset, rules] = await Promise.all([openDataset(model.dataset_id, signal), read({ path: `${path}/alerts` }, signal)]);
  const series = column(dataset.outputs.filter(({ role }) => role === "value"), "name");
  const targets = model.targets ?? (hasFailures(dataset) ? [] : series);
  const context = { path, model, dataset, targets, query, signal };
  async function remove() {
    if (!confirm(`Delete “${name}” with its record, rules and events? The dataset stays.`)) return;
    await send({ path, method: "DELETE" });
    go(link(""));
  }
  const isBusy = Boolean(model.pending_fit_id || model.checking);
  // Once there is a form to type into, only the user redraws the page.
  if (isBusy && !model.fit_id) read({ path, query: { wait: 30 } }, signal).then(refresh, () => {});
  const detail = ["A standing model of ", h("a", { href: link(`datasets/${dataset.id}`) }, datasetName(dataset))];
  const head = heading({ trail: [["Datasets", link("")]], title: name, detail },
    model.fit_id && h("a.button", { href: link(`${path}/all`) }, "All its forecasts"),
    dropZone(signal, { label: "Add rows", onto: dataset.id, model: name }), canWrite() && button("Delete", remove));
  if (!model.fit_id) return [head, h("section.card", model.error ? empty("Its fit failed", model.error.message) : loading("Learning from your data…"))];
  return [
    head,
    isBusy && offer("It is taking in new data.", button("Refresh", refresh)),
    notices([...(model.error ? [{ message: `Its last refit failed. ${model.error.message}` }] : []), ...model.warnings]),
    later("Loading the events…", () => eventsCard(context, rules.items)),
    model.record && targets.length ? recordCards(context) : h("p.muted", "This model keeps no record of its forecasts."),
    rulesCard(context, rules),
    later("Loading the fits…", () => fitsCard(context)),
    curl({ path: `${path}/events`, query: { open: true } }),
  ];
}
