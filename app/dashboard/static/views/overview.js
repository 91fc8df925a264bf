// The future of every series or of their totals, as a page of small charts.
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply, saveRows, stemOf } from "../core/downloads.js";
import { levelName } from "../core/format.js";
import { column } from "../core/numbers.js";
import { fullest, observationsOf } from "../core/observations.js";
import { horizonOf, originOf, usualStep } from "../core/steps.js";
import { hasKeys, keysOf, periodsOver } from "../core/totals.js";
import { curl } from "../parts/curl.js";
import { button, downloadButton, field, form, horizonField, levelField, select, submit, textbox } from "../parts/forms.js";
import { empty, later, notices } from "../parts/states.js";
import { PAGE, seriesTile, tiles } from "./tiles.js";
import { totalTiles } from "./totals.js";

const MOST_LISTED_VALUES = 500;
const LAYOUT_LOST = "The filled table has a column for each series, and not your file's own layout. " +
  "That is kept only for a text file with a header, a row for each time, and all of the dataset's series.";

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
  async function saveFilled() {
    const codes = await saveReply(`${stemOf(dataset)}-filled`, { path: `${path}/filled`, query: { layout: "original", data } });
    return codes.includes("layout_lost") && notices([{ message: LAYOUT_LOST }]);
  }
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
      ? later("Adding up…", () => totalTiles(context, question, request, found))
      : tiles(found, query, ({ name }) => seriesTile(context, question, name))),
    h("small", `Each band holds the outcome with ${levelName(level)} probability. Open a chart for its details.`),
    curl(request),
  ];
}
