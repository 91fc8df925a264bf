// The stretches in which a series left what the others imply.
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { count, number, point } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { column, position } from "../core/numbers.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { card } from "../parts/layout.js";
import { empty } from "../parts/states.js";
import { table } from "../parts/table.js";

export const KINDS = { spike: "Spiked", shift: "Shifted to another level", drift: "Drifted away", stuck: "Stuck at one value" };

export function episodeWords({ kind, from, to, size }) {
  const off = `${number(Math.abs(size), 3)} too ${size > 0 ? "high" : "low"}`;
  const when = from === to ? `at ${point(from)}` : `from ${point(from)} to ${point(to)}`;
  return `${KINDS[kind]} ${when}${kind === "stuck" ? "" : `, ${kind === "drift" ? "ending " : ""}${off}`}.`;
}

export async function episodesTab({ path, data, signal }) {
  const request = { path: `${path}/episodes`, query: { data } };
  const rows = await read(request, signal);
  if (!rows.length) return [h("section.card", empty("No episodes", "No series spiked, shifted, drifted or got stuck.")), curl(request)];
  const list = table([
    { title: "Series", cell: ({ output }) => h("a", { href: tabAddress(path, "anomalies", output) }, output) },
    { title: "What happened", cell: ({ kind }) => KINDS[kind] },
    { title: "From", cell: ({ from }) => point(from) },
    { title: "To", cell: ({ to }) => point(to) },
    { title: "Off by", cell: ({ size }) => `${size > 0 ? "+" : ""}${number(size, 3)}`, numeric: true },
  ], rows.toSorted((one, other) => position(other.to) - position(one.to)), { size: 20, nameOf: ({ output }) => output });
  const title = `${count(rows.length, "episode")} in ${count(new Set(column(rows, "output")).size, "series")}`;
  const detail = "Stretches in which a series left what its own past and the others imply, latest first.";
  return [card({ title, detail, actions: button("Download CSV", () => saveReply("episodes", request)) }, list), curl(request)];
}
