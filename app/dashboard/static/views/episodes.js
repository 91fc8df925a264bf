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
import { empty, notices } from "../parts/states.js";
import { table } from "../parts/table.js";

export const KINDS = { spike: "Spiked", shift: "Shifted to another level", drift: "Drifted away", stuck: "Stuck at one value" };

// With fewer readings, the service cannot tell a series' usual swings from a spike or a new level.
export const FEWEST_CHECKED = 24;
const MOST_NAMED = 5;

export const tooFewWords = (subject) => `${subject} under ${FEWEST_CHECKED} readings, so a spike, a shift, a drift or a stuck reading may not show. Add more rows.`;

function someOf(names) {
  const more = names.length - MOST_NAMED;
  return `${names.slice(0, MOST_NAMED).map((name) => `“${name}”`).join(", ")}${more > 0 ? ` and ${more.toLocaleString("en")} more` : ""}`;
}

function uncheckedIn({ dataset, targets }, warnings) {
  const asked = new Set(targets);
  const short = column(dataset.outputs.filter((output) => asked.has(output.name) && output.count < FEWEST_CHECKED), "name");
  const lone = column(warnings.filter(({ code }) => code === "drift_not_checked"), "output");
  return [
    short.length > 0 && { message: tooFewWords(`${someOf(short)}: each has`) },
    lone.length > 0 && { message: `A slow drift was not checked for in ${someOf(lone)}, as no other series follows them closely for long enough.` },
    ...warnings.filter(({ code }) => code.endsWith("_failed")),
  ].filter(Boolean);
}

export function episodeWords({ kind, from, to, size }) {
  const off = `${number(Math.abs(size), 3)} too ${size > 0 ? "high" : "low"}`;
  const when = from === to ? `at ${point(from)}` : `from ${point(from)} to ${point(to)}`;
  return `${KINDS[kind]} ${when}${kind === "stuck" ? "" : `, ${kind === "drift" ? "ending " : ""}${off}`}.`;
}

export async function episodesTab(context) {
  const { path, data, signal } = context;
  const request = { path: `${path}/episodes`, query: { data } };
  const { rows, warnings } = await read({ ...request, query: { data, format: "full" } }, signal);
  const unchecked = uncheckedIn(context, warnings);
  const finding = unchecked.length ? "None was found in what could be checked." : "No series spiked, shifted, drifted or got stuck.";
  if (!rows.length) return [notices(unchecked), h("section.card", empty("No episodes", finding)), curl(request)];
  const list = table([
    { title: "Series", cell: ({ output }) => h("a", { href: tabAddress(path, "anomalies", output) }, output) },
    { title: "What happened", cell: ({ kind }) => KINDS[kind] },
    { title: "From", cell: ({ from }) => point(from) },
    { title: "To", cell: ({ to }) => point(to) },
    { title: "Off by", cell: ({ size }) => `${size > 0 ? "+" : ""}${number(size, 3)}`, numeric: true },
  ], rows.toSorted((one, other) => position(other.to) - position(one.to)), { size: 20, nameOf: ({ output }) => output });
  const title = `${count(rows.length, "episode")} in ${count(new Set(column(rows, "output")).size, "series")}`;
  const detail = "Stretches in which a series left what its own past and the others imply, latest first.";
  return [notices(unchecked), card({ title, detail, actions: button("Download CSV", () => saveReply("episodes", request)) }, list), curl(request)];
}
