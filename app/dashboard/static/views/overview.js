// The future of every series or of their totals, as a page of small charts.
import { smallChart } from "../charts/small.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply, saveRows, stemOf } from "../core/downloads.js";
import { levelName, number, point } from "../core/format.js";
import { tabAddress } from "../core/memory.js";
import { column, position } from "../core/numbers.js";
import { fullest, observationsOf } from "../core/observations.js";
import { horizonOf, originOf, usualStep } from "../core/steps.js";
import { hasKeys, keysOf, periodsOver, readingsOf, summed } from "../core/totals.js";
import { curl } from "../parts/curl.js";
import { button, downloadButton, field, form, horizonField, levelField, select, submit, textbox } from "../parts/forms.js";
import { empty, later, notices } from "../parts/states.js";

const PAGE = 12;
const [PAST_HORIZONS, FEWEST_PAST] = [3, 40];
const MOST_LISTED_VALUES = 500;
const NO_NEWS = ["extrapolating", "no_related_source"];

function outlook(past, ahead, warnings) {
  const { mean, lower, upper } = ahead.at(-1);
  return h("div",
    h("small", `Ends at ${number(mean, 4)} (${number(lower, 4)} to ${number(upper, 4)})`),
    smallChart(past.slice(-Math.max(FEWEST_PAST, PAST_HORIZONS * ahead.length)), ahead),
    notices(warnings.filter(({ code }) => !NO_NEWS.includes(code))));
}

/** Each asks for itself, so that a series that could not be fitted does not hide the rest. */
function seriesTile({ path, dataset, signal }, question, name) {
  async function draw() {
    const request = { path: `${path}/forecasts`, body: { ...question, targets: [name] } };
    const [{ rows, warnings }, observed] = await Promise.all([read(request, signal), observationsOf(dataset, name, signal)]);
    if (!rows.length) return notices(warnings);
    const last = observed.at(-1)?.x;
    const isBehind = !question.every && position(rows[0].x) - position(last) > 3.5 * usualStep(observed);
    const behind = isBehind ? [{ message: `Its last reading is from ${point(last)}.` }] : [];
    return outlook(question.every ? summed(observed, question.every, rows[0].x) : observed, rows, [...behind, ...warnings]);
  }
  const href = tabAddress(path, "forecast", name, { level: question.level, from: null, to: null });
  return h("li.card", h("a", { href, title: name }, name), later("Forecasting…", draw));
}

function pager(page, total) {
  const turn = (title, to, disabled) => h("button.quiet", { id: `button-${title}`, disabled, onclick: () => amend({ page: to }) }, title);
  const place = `${(page - 1) * PAGE + 1}–${Math.min(total, page * PAGE)} of ${total.toLocaleString("en")}`;
  return h("div.pager", h("span.muted", place), turn("Previous", page - 1, page === 1), turn("Next", page + 1, page * PAGE >= total));
}

function tiles(items, query, tile) {
  const page = Math.max(1, Math.min(parseInt(query.page) || 1, Math.ceil(items.length / PAGE)));
  return [h("ul.tiles", items.slice((page - 1) * PAGE, page * PAGE).map(tile)), items.length > PAGE && pager(page, items.length)];
}

async function totalTiles({ dataset, query, signal }, request, outputs) {
  const [{ rows, warnings }, readings] = await Promise.all([read(request, signal), readingsOf(dataset, outputs, signal)]);
  const isOneVariable = new Set(column(outputs, "variable")).size === 1;
  function tile([name, ahead]) {
    const members = outputs.filter((one) => hasKeys(one, ahead[0].keys) && (isOneVariable || name.endsWith(` / ${one.variable}`)));
    const past = summed(members.flatMap((one) => readings.get(one.name) ?? []), request.body.every, ahead[0].x);
    const own = warnings.filter(({ code, output }) => code.endsWith("_target") && members.some((one) => one.name === output));
    return h("li.card.total", h("strong", { title: name }, name), outlook(past, ahead, own));
  }
  return [
    notices(warnings.filter(({ code, output }) => !output || code === "target_failed")),
    tiles([...Map.groupBy(rows, ({ output }) => output)], query, tile),
  ];
}

/** A level is the JSON of its keys. */
function levelChoices(keys) {
  const crossed = keys.length > 2 ? keys.flatMap((one, index) => keys.slice(index + 1).map((other) => [one, other])) : [];
  const levels = [...(keys.length > 1 ? keys.map((key) => [key]) : []), ...crossed];
  return [["", "Each series"], ["[]", "Everything"], ...levels.map((level) => [JSON.stringify(level), level.join(" and ")])];
}

export async function overviewTab(context) {
  const { path, dataset, query, data, signal } = context;
  const targets = new Set(context.targets);
  const [all, times] = [dataset.outputs.filter(({ name }) => targets.has(name)), dataset.input.kind === "datetime"];
  const keys = keysOf(all);
  const filters = [...keys].filter(([, values]) => keys.size > 1 && values.size <= MOST_LISTED_VALUES);
  const chosen = Object.fromEntries(filters.map(([key]) => [key, query[`key.${key}`]]).filter(([, value]) => value));
  const found = all.filter((one) => hasKeys(one, chosen) && one.name.toLowerCase().includes((query.find ?? "").toLowerCase()));
  const levels = levelChoices([...keys.keys()]);
  const periods = times ? periodsOver(usualStep(await observationsOf(dataset, fullest(dataset).name, signal))) : [];
  const by = query.by && levels.some(([value]) => value === query.by) ? [JSON.parse(query.by)] : undefined;
  const [horizon, level] = [Number(await horizonOf(context)), Number(query.level) || 0.95];
  const question = { horizon, level, data, origin: originOf(context), every: query.every };
  const isWhole = found.length === all.length;
  const request = { path: `${path}/forecasts`, body: { ...question, by, targets: isWhole ? undefined : column(found, "name") } };

  async function saveForecast() {
    const name = `${stemOf(dataset)}-forecast`;
    if (isWhole && !by) return saveReply(name, { path: request.path, query: question });
    const { rows } = await read(request);
    return saveRows(name, rows.map(({ keys: own, warnings, ...row }) => ({ ...row, ...own, ...row })), dataset);
  }
  const saveFilled = () => saveReply(`${stemOf(dataset)}-filled`, { path: `${path}/filled`, query: { layout: "original", data } });
  const filter = ([key, values], index) =>
    field(key, select(`key.${key}`, [["", "All"], ...values], chosen[key], { id: `field-key-${index}` }));
  return [
    h("div.controls",
      form("toolbar", (values) => amend({ ...values, page: null }),
        horizonField(horizon),
        levelField(level),
        filters.map(filter),
        keys.size > 0 && field("Total by", select("by", levels, query.by)),
        periods.length > 0 && field("Add up over", select("every", [["", "Nothing"], ...periods], query.every)),
        (all.length > PAGE || query.find) && field("Find by name", textbox("find", query.find, { type: "search" })),
        submit("Update", "plain")),
      h("div.actions", downloadButton("Download forecast", saveForecast), button("Download filled table", saveFilled))),
    !found.length && h("section.card", empty("No series matches", "Choose other keys, or try fewer letters.")),
    found.length > 0 && (by
      ? later("Adding up…", () => totalTiles(context, request, found))
      : tiles(found, query, ({ name }) => seriesTile(context, question, name))),
    h("small", `Each band holds the outcome with ${levelName(level)} probability. `, !by && "Open a chart for its details."),
    curl(request),
  ];
}
