// Which outputs are related to the target, and to each other.
import { network } from "../charts/network.js";
import { link } from "../core/address.js";
import { read, readAll } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { count, percent } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { badge, card, meter } from "../parts/layout.js";
import { empty, later } from "../parts/states.js";
import { table } from "../parts/table.js";

const MOST_NODES = 20;

async function linkMap({ path, target, signal }, pairs, addressOf) {
  const { nodes, edges } = await read({ path: `${path}/graph` }, signal);
  if (!edges.length) return empty("No links were found", "No source stands out from chance. More points where the outputs overlap would help.");
  const names = [target, ...pairs.slice(0, MOST_NODES - 1).map(({ source }) => source)];
  return [
    network(names, edges, addressOf),
    h("p.key", h("span.positive", "Move together"), h("span.negative", "Move oppositely")),
    nodes.length > names.length && h("small", `The ${names.length} outputs closest to the target, of ${count(nodes.length, "output")}.`),
  ];
}

export async function relatedTab(context) {
  const { path, dataset, target, signal } = context;
  const request = { path: `${path}/pairs`, query: { target } };
  const pairs = (await readAll(request, signal))
    .map(({ source, linked, correlation, weight }) => ({ source, linked, correlation, weight }))
    .sort((one, other) => other.linked - one.linked || other.weight - one.weight || Math.abs(other.correlation) - Math.abs(one.correlation));
  if (!pairs.length) {
    const upload = h("a.button", { href: link("upload") }, "Upload a table");
    return h("section.card", empty("This target was paired with no source", "Fit it together with other series to see how they relate.", upload));
  }
  const addressOf = (name) => link(`${path}/related`, { target: name });
  const correlationCell = ({ correlation }) =>
    h("span.gauge", meter(Math.abs(correlation), correlation < 0 ? "negative" : "positive"), correlation.toFixed(2));
  const sources = table([
    { title: "Source", cell: ({ source }) => h("a", { href: addressOf(source) }, source) },
    { title: "Linked", cell: ({ linked }) => (linked ? badge("yes", "succeeded") : badge("no", "neutral")) },
    { title: "Correlation", cell: correlationCell, numeric: true },
    { title: "Weight", cell: ({ weight }) => percent(weight), numeric: true },
  ], pairs, { nameOf: ({ source }) => source });
  const detail = `${pairs.filter(({ linked }) => linked).length} of ${count(pairs.length, "source")} shown to inform the target`;
  const actions = button("Download CSV", () => saveRows(`${target}-sources`, pairs, dataset.input));
  return [
    h("div.columns.even",
      card({ title: "Sources", detail, actions }, sources),
      card({ title: "Links", detail: "A thicker line is a stronger correlation." }, later("Finding the links…", () => linkMap(context, pairs, addressOf)))),
    curl(request),
  ];
}
