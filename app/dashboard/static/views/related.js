// Which series are related to the chosen one, and to each other.
import { network } from "../charts/network.js";
import { link } from "../core/address.js";
import { read, readAll } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { count, percent, timing } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { badge, card, meter } from "../parts/layout.js";
import { empty, later } from "../parts/states.js";
import { table } from "../parts/table.js";

const MOST_NODES = 20;
const TERMS = [
  ["Link", "Direct if it informs this series beyond what the others do, and indirect if they explain that."],
  ["Correlation", "Of the two series' values, at the timing shown."],
  ["Influence", "Its share of the forecast where it has readings. Further ahead, this series' own pattern takes over."],
];

async function linkMap({ path, target, signal }, pairs, addressOf) {
  const { nodes, edges } = await read({ path: `${path}/graph` }, signal);
  if (!edges.length) return empty("No links were found", "No series stands out from chance. More points where they overlap would help.");
  const names = [target, ...pairs.slice(0, MOST_NODES - 1).map(({ source }) => source)];
  return [
    network(names, edges, addressOf),
    h("p.key", h("span.positive", "Move together"), h("span.negative", "Move oppositely")),
    nodes.length > names.length && h("small", `The ${names.length} series closest to this one, of ${nodes.length.toLocaleString("en")}.`),
  ];
}

export async function relatedTab(context) {
  const { path, dataset, target, signal } = context;
  const request = { path: `${path}/pairs`, query: { target } };
  const pairs = (await readAll(request, signal))
    .map(({ source, linked, direct, correlation, lag, influence }) => ({ source, linked, direct, correlation, lag, influence }))
    .sort((one, other) => other.influence - one.influence || other.linked - one.linked || Math.abs(other.correlation) - Math.abs(one.correlation));
  if (!pairs.length) {
    const upload = canWrite() && h("a.button", { href: link("upload") }, "Upload a table");
    return h("section.card", empty("This series was paired with no other", "Fit it together with other series to see how they relate.", upload));
  }
  const addressOf = (name) => tabAddress(path, "related", name);
  const correlationCell = ({ correlation }) =>
    h("span.gauge", meter(Math.abs(correlation), correlation < 0 ? "negative" : "positive"), correlation.toFixed(2));
  const timingCell = ({ lag }) => (lag ? timing(lag, dataset.input) : "");
  const sources = table([
    { title: "Series", cell: ({ source }) => h("a", { href: addressOf(source) }, source) },
    { title: "Link", cell: ({ linked, direct }) => badge(linked ? (direct ? "direct" : "indirect") : "none", linked ? "succeeded" : "neutral") },
    { title: "Correlation", cell: correlationCell, numeric: true },
    pairs.some(({ lag }) => lag) && { title: "Timing", cell: timingCell },
    { title: "Influence", cell: ({ influence }) => percent(influence), numeric: true },
  ].filter(Boolean), pairs, { nameOf: ({ source }) => source });
  const detail = `${pairs.filter(({ linked }) => linked).length} of ${count(pairs.length, "series")} shown to inform this one`;
  const actions = button("Download CSV", () => saveRows(`${target}-related`, pairs.map(({ lag, ...pair }) => ({ ...pair, timing: timingCell({ lag }) })), dataset));
  return [
    h("div.columns.even",
      card({ title: "Related series", detail, actions }, sources, h("dl.terms", TERMS.map(([term, meaning]) => [h("dt", term), h("dd", meaning)]))),
      card({ title: "Links", detail: "A thicker line is a stronger correlation." }, later("Finding the links…", () => linkMap(context, pairs, addressOf)))),
    curl(request),
  ];
}
