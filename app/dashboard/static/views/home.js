// The stored datasets.
import { link } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { datasetName, moment, summary } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { heading } from "../parts/layout.js";
import { dropZone } from "./upload.js";

const entry = (dataset) =>
  h("li", h("a", { href: link(`datasets/${dataset.id}`) },
    h("div", h("strong", datasetName(dataset)), h("p.muted", summary(dataset))),
    h("small", moment(dataset.created_at))));

export async function homeView({ query, signal }) {
  const request = { path: "datasets", query: { limit: 20, cursor: query.cursor } };
  const { items, next_cursor: cursor } = await read(request, signal);
  const detail = items.length
    ? "Open one to forecast its series, fill its gaps or find what went wrong."
    : "None yet. Upload a table, and see the future of every series in it.";
  return [
    heading({ title: "Datasets", detail }),
    dropZone(signal),
    items.length > 0 && h("ul.card.entries", items.map(entry)),
    cursor && h("div.actions", h("a.button", { href: link("", { cursor }) }, "Older datasets")),
    items.length > 0 && curl(request),
  ];
}
