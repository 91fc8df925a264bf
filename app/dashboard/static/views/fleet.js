// Every series, ranked by the time left until it reaches a limit.
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { count, DAY_SECONDS, distance, number, percent, point, roughPoint } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { reachOf } from "../core/steps.js";
import { curl } from "../parts/curl.js";
import { downloadButton, form, horizonField, limitFields, submit } from "../parts/forms.js";
import { badge, card, meter } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";

/** For a spreadsheet: dates, and the time left in days or in the input's own units. */
function savedRow({ output, keys, median, lower, upper, remaining, probability, crossed, last_read: lastRead, overdue }, input) {
  const left = input.kind === "datetime"
    ? { days_left: remaining && Number((remaining / DAY_SECONDS).toPrecision(4)), time_left: remaining === null || crossed ? "" : distance(remaining, input) }
    : { time_left: remaining };
  return { output, ...keys, likely: median, earliest: lower, latest: upper, ...left, probability, crossed, last_read: lastRead, overdue };
}

async function ranking({ path, dataset, data, signal }, { threshold, direction, within }) {
  const { input } = dataset;
  const request = { path: `${path}/crossings`, query: { threshold, direction, horizon: within, data } };
  const rows = await read(request, signal);
  const longest = rows.reduce((most, { remaining }) => Math.max(most, remaining), 0);
  function likely({ crossed, median, remaining }) {
    if (crossed) return badge("Already crossed", "failed");
    return median === null ? h("span.muted", "Not expected") : roughPoint(median, remaining);
  }
  const when = (title, name) => ({
    title,
    cell: (row) => !row.crossed && (row[name] === null ? h("span.muted", "Later") : roughPoint(row[name], row.remaining ?? longest)),
    numeric: true,
  });
  const addressOf = ({ output }) => tabAddress(path, "threshold", output, { from: null, to: null, within });
  const list = table([
    { title: "Series", cell: (row) => [h("a", { href: addressOf(row) }, row.output), row.overdue && h("small.below", `Overdue: last read ${point(row.last_read)}`)] },
    { title: "Likely", cell: likely },
    { title: "Time left", cell: ({ crossed, remaining }) => !crossed && remaining !== null && distance(remaining, input) },
    { title: "Chance", cell: ({ probability }) => h("span.gauge", meter(probability), percent(probability)), numeric: true },
    when("Earliest", "lower"), when("Latest", "upper"),
  ], rows, { size: 20, nameOf: ({ output }) => output });
  const past = rows.filter(({ crossed }) => crossed).length;
  const soon = rows.filter(({ crossed, median }) => !crossed && median !== null).length;
  const title = `Time left until each series ${direction === "up" ? "rises" : "falls"} to ${number(Number(threshold))}`;
  const detail = `Of ${count(rows.length, "series")}, ${past} already crossed and ${soon} will probably cross within ` +
    `${count(Number(within), "step")}. Time left counts from each one's last reading.`;
  const overdue = rows.filter((row) => row.overdue).length;
  const message = `Listed last, whatever their time left: ${overdue} overdue series, with no reading for three steps or more. ` +
    "Time has gone by unseen, so the limit may have been reached already. Take a new reading.";
  const actions = downloadButton("Download CSV", () => saveRows("time-left", rows.map((row) => savedRow(row, input)), dataset));
  return [notices(overdue ? [{ message }] : []), card({ title, detail, actions }, list), curl(request)];
}

export function fleetTab(context) {
  const { dataset, query } = context;
  const chosen = { direction: "up", within: reachOf(dataset), ...query };
  return [
    form("toolbar", amend, limitFields(chosen), horizonField(chosen.within, "within"), submit("Rank")),
    query.threshold
      ? later("Simulating paths…", () => ranking(context, chosen))
      : h("section.card", empty("Which will reach a limit first?", "Enter a limit to rank every series by the time that it has left.")),
  ];
}
