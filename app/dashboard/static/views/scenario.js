// Other values for a series' drivers, and the forecast that follows beside that of the stored plan.
import { band, dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { inputName, number, percent, point } from "../core/format.js";
import { column, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { horizonOf, originOf } from "../core/steps.js";
import { hasKeys } from "../core/totals.js";
import { curl } from "../parts/curl.js";
import { button, form, submit, textbox } from "../parts/forms.js";
import { card, figures } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";

const LEVEL = 0.95;
const MOST_STEPS = 72;
const PAST_PER_STEP = 4;

/** The address holds the edits as DRIVER.STEP=VALUE, with places for both. The step `all` is for those with no edit of their own. */
const editsIn = (query) => Object.fromEntries(new URLSearchParams(query.edits));

function editor(drivers, steps, input, edits) {
  function cell({ variable, planned }, driver, step) {
    const [name, stored] = [`${driver}.${step}`, planned[step]];
    const placeholder = edits[`${driver}.all`] ?? (step === "all" ? "As planned" : stored ?? "Unknown");
    return h("td", textbox(name, edits[name], { placeholder, "aria-label": `${variable} at ${step === "all" ? "every step" : point(steps[step])}` }));
  }
  const line = (title, step) => h("tr", h("th", { scope: "row" }, title), drivers.map((one, driver) => cell(one, driver, step)));
  const apply = (values) => amend({ edits: String(new URLSearchParams(Object.entries(values).filter(([, value]) => value.trim()))) });
  return form("stack", apply,
    h("div.scroll.editor", h("table",
      h("thead", h("tr", h("th", { scope: "col" }, inputName(input)), drivers.map(({ variable }) => h("th", { scope: "col" }, variable)))),
      h("tbody", line("Every step", "all"), steps.map((x, step) => line(point(x), step))))),
    h("div.actions", submit("Show the scenario"), button("Back to the plan", () => amend({ edits: null }))));
}

function futureOf(drivers, steps, edits) {
  return drivers.flatMap(({ name, isText }, driver) => {
    const changed = steps.map((x, step) => [x, edits[`${driver}.${step}`] ?? edits[`${driver}.all`]]).filter(([, y]) => y !== undefined);
    const value = (text) => (isText || Number.isNaN(Number(text.replace(",", "."))) ? text.trim() : Number(text.replace(",", ".")));
    return changed.length ? { name, x: changed.map(([x]) => x), y: changed.map(([, y]) => value(y)) } : [];
  });
}

function comparison(plan, scenario) {
  const [before, after] = [plan, scenario].map((rows) => rows.reduce((sum, { mean }) => sum + mean, 0));
  const change = `${after < before ? "−" : "+"}${number(Math.abs(after - before), 4)}`;
  return figures(["The plan", number(before, 4), "over these steps"], ["The scenario", number(after, 4), "over these steps"],
    ["Difference", change, before > 0 && `${percent(Math.abs(after / before - 1))} ${after < before ? "less" : "more"}`]);
}

export async function scenarioTab(context) {
  const { path, dataset, target, query, data, signal } = context;
  const own = dataset.outputs.find(({ name }) => name === target);
  const outputs = dataset.outputs.filter(({ role, keys }) => role === "known" && own && hasKeys(own, keys));
  if (!outputs.length) return h("section.card", empty("This series has no driver that is known ahead", "Choose another series."));
  const [observed, ...readings] = await Promise.all([target, ...column(outputs, "name")].map((name) => observationsOf(dataset, name, signal)));
  const planned = Math.max(...readings.map((rows) => rows.filter(({ x }) => position(x) > position(observed.at(-1)?.x)).length));
  const body = { targets: [target], horizon: Math.min(MOST_STEPS, planned || (await horizonOf(context))), origin: originOf(context), data };
  const plan = await read({ path: `${path}/forecasts`, body }, signal);
  const [steps, edits] = [column(plan.rows, "x"), editsIn(query)];
  const drivers = outputs.map((output, index) => {
    const values = new Map(readings[index].map(({ x, y }) => [position(x), y]));
    return { ...output, isText: readings[index].some(({ y }) => typeof y === "string"), planned: steps.map((x) => values.get(position(x))) };
  });
  const future = futureOf(drivers, steps, edits);
  const request = { path: `${path}/forecasts`, body: { ...body, future } };

  async function result() {
    const { rows, warnings } = future.length ? await read(request, signal) : plan;
    const layers = [
      band("The plan", plan.rows, { level: LEVEL }),
      ...(future.length ? [band("The scenario", rows, { level: LEVEL, tone: "rival" })] : []),
      dots("Observed", observed.slice(-Math.max(20, PAST_PER_STEP * steps.length))),
    ];
    const both = rows.map(({ x, mean, lower, upper }, step) => ({ x, plan: plan.rows[step].mean, scenario: mean, lower, upper }));
    const actions = future.length > 0 && button("Download CSV", () => saveRows(`${target}-scenario`, both, dataset));
    return [
      future.length > 0 && comparison(plan.rows, rows),
      notices(warnings.filter(({ code }) => code.includes("driver"))),
      card({ title: future.length ? "The scenario beside the plan" : "The plan", actions },
        await seriesChart({ description: `Forecast of ${target} under the plan and the scenario`, input: dataset.input, target, layers, signal })),
    ];
  }
  const detail = "Empty cells keep the stored plan. Nothing is stored.";
  return [
    h("div.columns.editing", later("Forecasting…", result), card({ title: "What if?", detail }, editor(drivers, steps, dataset.input, edits))),
    curl(request),
  ];
}
