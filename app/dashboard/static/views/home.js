// The standing models and the stored datasets.
import { link } from "../core/address.js";
import { read, readAll } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { count, datasetName, moment, summary } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { heading } from "../parts/layout.js";
import { later } from "../parts/states.js";
import { stateBadge } from "./events.js";
import { dropZone } from "./upload.js";

const entry = (dataset) =>
  h("li", h("a", { href: link(`datasets/${dataset.id}`) },
    h("div", h("strong", datasetName(dataset)), h("p.muted", summary(dataset))),
    h("small", moment(dataset.created_at))));

function modelEntry(model, signal) {
  const { name, fit_id: fit, error, record } = model;
  async function state() {
    const [open, rules] = await Promise.all([read({ path: `models/${name}/events`, query: { open: true } }, signal), read({ path: `models/${name}/alerts` }, signal)]);
    return stateBadge(model, rules.items, open);
  }
  const detail = error ? "Its last fit failed" : !fit ? "Learning…" : record ? `Records ${count(record.horizon, "step")} ahead` : "Keeps no record";
  return h("li", h("a", { href: link("models", { name }) }, h("div", h("strong", name), h("p.muted", detail)), later("", state)));
}

export async function homeView({ query, signal }) {
  const request = { path: "datasets", query: { limit: 20, cursor: query.cursor } };
  const { items, next_cursor: cursor } = await read(request, signal);
  const models = query.cursor ? [] : await readAll({ path: "models" }, signal);
  const detail = items.length
    ? "Open one to forecast its series, fill its gaps or find what went wrong."
    : `None yet.${canWrite() ? " Upload a table, and see the future of every series in it." : ""}`;
  return [
    heading({ title: "Datasets", detail }),
    dropZone(signal),
    models.length > 0 && [h("h2", "Standing models"), h("ul.card.entries.models", models.map((model) => modelEntry(model, signal))), h("h2", "Stored tables")],
    items.length > 0 && h("ul.card.entries", items.map(entry)),
    cursor && h("div.actions", h("a.button", { href: link("", { cursor }) }, "Older datasets")),
    items.length > 0 && curl(request),
  ];
}
