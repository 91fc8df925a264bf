// Forecasts of totals: a tile for each, which opens to a full chart above the series that it adds up.
import { band, dots, seriesChart } from "../charts/series.js";
import { link } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { count } from "../core/format.js";
import { column } from "../core/numbers.js";
import { hasKeys, readingsOf, summed } from "../core/totals.js";
import { card } from "../parts/layout.js";
import { notices } from "../parts/states.js";
import { forecastTable } from "../parts/table.js";
import { news, outlook, recentPart, seriesTile, tiles } from "./tiles.js";

async function opened(context, question, { name, ahead, past, members, warnings }, addressOf) {
  const { dataset: { input }, query, signal } = context;
  const layers = [band("Forecast", ahead, { level: question.level }), dots("Observed", recentPart(past, ahead))];
  return [
    card({ title: name, detail: `The total of ${count(members.length, "series")}`, actions: h("a.button", { href: addressOf(null) }, "All totals") },
      news(warnings),
      await seriesChart({ description: `Forecast of the total ${name}`, input, target: name, layers, signal }),
      h("details", h("summary", "The forecast as a table"), forecastTable(input, ahead))),
    tiles(members, query, (member) => seriesTile(context, question, member.name)),
  ];
}

/** `request` asks the `question` of the totals of the `outputs`. */
export async function totalTiles(context, question, request, outputs) {
  const { path, dataset, query, signal } = context;
  const [reply, readings] = await Promise.all([read(request, signal), readingsOf(dataset, outputs, signal)]);
  const [totals, isOneVariable] = [Map.groupBy(reply.rows, ({ output }) => output), new Set(column(outputs, "variable")).size === 1];
  const addressOf = (total) => link(`${path}/all`, { ...query, total, page: null });
  function totalOf(name) {
    const ahead = totals.get(name);
    const members = outputs.filter((output) => hasKeys(output, ahead[0].keys) && (isOneVariable || name.endsWith(` / ${output.variable}`)));
    const past = summed(members.flatMap((member) => readings.get(member.name) ?? []), question.every, ahead[0].x);
    const names = new Set([name, ...column(members, "name")]);
    return { name, ahead, past, members, warnings: reply.warnings.filter(({ output }) => names.has(output)) };
  }
  function tile(name) {
    const { past, ahead, warnings } = totalOf(name);
    return h("li.card.total", h("a", { href: addressOf(name), title: name }, name), outlook(past, ahead, warnings));
  }
  return [
    notices(reply.warnings.filter(({ output }) => !output)),
    totals.has(query.total) ? await opened(context, question, totalOf(query.total), addressOf) : tiles([...totals.keys()], query, tile),
  ];
}
