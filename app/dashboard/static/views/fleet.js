// Every series, ranked by the time left until it reaches a limit.
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply } from "../core/downloads.js";
import { count, distance, number, percent, roughPoint } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { fullest } from "../core/steps.js";
import { curl } from "../parts/curl.js";
import { button, form, horizonField, limitFields, submit } from "../parts/forms.js";
import { badge, card, meter } from "../parts/layout.js";
import { empty, later } from "../parts/states.js";
import { table } from "../parts/table.js";

const MOST_DEFAULT_STEPS = 366;

async function ranking({ path, dataset: { input }, data, signal }, { threshold, direction, within }) {
  const request = { path: `${path}/crossings`, query: { threshold, direction, horizon: within, data } };
  const rows = await read(request, signal);
  const longest = rows.reduce((most, { remaining }) => Math.max(most, remaining), 0);
  function left({ crossed, remaining }) {
    if (crossed) return badge("Already crossed", "failed");
    return remaining === null ? h("span.muted", "Not expected") : distance(remaining, input);
  }
  const when = (title, name) => ({
    title,
    cell: (row) => !row.crossed && (row[name] === null ? h("span.muted", "Later") : roughPoint(row[name], row.remaining ?? longest)),
    numeric: true,
  });
  const addressOf = ({ output }) => tabAddress(path, "threshold", output, { from: null, to: null, within });
  const list = table([
    { title: "Series", cell: (row) => h("a", { href: addressOf(row) }, row.output) },
    { title: "Time left", cell: left },
    { title: "Chance", cell: ({ probability }) => h("span.gauge", meter(probability), percent(probability)), numeric: true },
    when("Earliest", "lower"), when("Likely", "median"), when("Latest", "upper"),
  ], rows, { size: 20, nameOf: ({ output }) => output });
  const past = rows.filter(({ crossed }) => crossed).length;
  const likely = rows.filter(({ crossed, median }) => !crossed && median !== null).length;
  const title = `Time left until each series ${direction === "up" ? "rises" : "falls"} to ${number(Number(threshold))}`;
  const detail = `Of ${count(rows.length, "series")}, ${past} already crossed and ${likely} will probably cross within ` +
    `${count(Number(within), "step")}. Time left counts from each one's last reading.`;
  return [card({ title, detail, actions: button("Download CSV", () => saveReply("time-left", request)) }, list), curl(request)];
}

export function fleetTab(context) {
  const { dataset, query } = context;
  const chosen = { direction: "up", within: Math.min(MOST_DEFAULT_STEPS, fullest(dataset).count), ...query };
  return [
    form("toolbar", amend, limitFields(chosen), horizonField(chosen.within, "within"), submit("Rank")),
    query.threshold
      ? later("Simulating paths…", () => ranking(context, chosen))
      : h("section.card", empty("Which will reach a limit first?", "Enter a limit to rank every series by the time that it has left.")),
  ];
}
