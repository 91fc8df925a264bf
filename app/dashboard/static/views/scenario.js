// Other values for the drivers of a series, a store or a region, and the forecast that follows beside that of the stored plan.
import { band, dots, seriesChart } from "../charts/series.js";
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { count, inputName, number, percent, point } from "../core/format.js";
import { column, extent, isCategory, position } from "../core/numbers.js";
import { observationsOf } from "../core/observations.js";
import { horizonOf, originOf } from "../core/steps.js";
import { hasKeys, keysOf, readingsOf, summed } from "../core/totals.js";
import { refusal } from "../core/typed.js";
import { curl } from "../parts/curl.js";
import { button, downloadButton, field, form, select, submit, textbox } from "../parts/forms.js";
import { card, figures } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { editName, EVERY_STEP, futureOf, unusedEdits } from "./edits.js";

const LEVEL = 0.95;
const MOST_STEPS = 72;
const PAST_PER_STEP = 4;

/** The series that a scenario is for: those of the target's variable that have the `chosen` keys. With no choice, the target alone. */
function scopeOf({ dataset, targets, target, query }) {
  const [series, fitted] = [dataset.outputs.find(({ name }) => name === target), new Set(targets)];
  const peers = dataset.outputs.filter(({ name, variable }) => fitted.has(name) && variable === series.variable);
  const keys = keysOf(peers);
  const wanted = query.scope ? new URLSearchParams(query.scope) : Object.entries(series.keys);
  const chosen = Object.fromEntries([...wanted].filter(([key, value]) => keys.has(key) && value));
  return { keys, chosen, members: peers.filter((output) => hasKeys(output, chosen)) };
}

/** One for each variable. Its first output's `history` says what it can hold, and each output has its `plan` for the steps. */
async function driversOf({ dataset, signal }, byVariable, histories, steps) {
  const range = { from: steps[0], to: steps.at(-1) };
  const planned = Map.groupBy(await read({ path: `datasets/${dataset.id}/observations`, query: range }, signal), ({ output }) => output);
  return [...byVariable].map(([variable, outputs], index) => {
    const values = column(histories[index], "y");
    return {
      variable,
      outputs: outputs.map(({ name }) => ({ name, plan: new Map((planned.get(name) ?? []).map(({ x, y }) => [position(x), y])) })),
      categories: isCategory(values) && [...new Set(values)],
      hasBeenNegative: [...values, ...outputs.flatMap(({ name }) => column(planned.get(name) ?? [], "y"))].some((value) => value < 0),
    };
  });
}

function planWords({ outputs, categories }, x, decimal) {
  const values = [...new Set(outputs.map(({ plan }) => plan.get(position(x))).filter((value) => value !== undefined))];
  if (!values.length) return "Unknown";
  if (categories) return values.join(", ");
  return [...new Set(extent(values))].map((value) => String(value).replace(".", decimal)).join(" to ");
}

function editor({ keys, chosen }, drivers, steps, edits, { input, decimal }) {
  function cell(driver, index, x) {
    const [name, isEvery] = [editName(driver.variable, x), x === EVERY_STEP];
    const placeholder = edits.get(editName(driver.variable, EVERY_STEP)) ?? (isEvery ? "As planned" : planWords(driver, x, decimal));
    const label = `${driver.variable} at ${isEvery ? "every step" : point(x)}`;
    return h("td", textbox(name, edits.get(name), { placeholder, "aria-label": label, list: driver.categories && `categories-${index}` }));
  }
  const line = (title, x) => h("tr", h("th", { scope: "row" }, title), drivers.map((driver, index) => cell(driver, index, x)));
  const menu = ([key, values], index) =>
    field(key, select(`key-${index}`, [["", "All"], ...values], chosen[key], { onchange: () => element.requestSubmit() }));
  function apply(values) {
    const scope = new URLSearchParams([...keys.keys()].map((key, index) => [key, values[`key-${index}`]]));
    const typed = steps.length ? Object.entries(values).filter(([name, text]) => name.includes("@") && text.trim()) : [...edits];
    amend({ scope: String(scope), edits: String(new URLSearchParams(typed)) });
  }
  const element = form("stack", apply,
    keys.size > 0 && h("div.pair", [...keys].map(menu)),
    steps.length > 0 && h("div.scroll.editor", h("table",
      h("thead", h("tr", h("th", { scope: "col" }, inputName(input)), drivers.map(({ variable }) => h("th", { scope: "col" }, variable)))),
      h("tbody", line("Every step", EVERY_STEP), steps.map((x) => line(point(x), x))))),
    drivers.map(({ categories }, index) => categories && h("datalist", { id: `categories-${index}` }, categories.map((value) => h("option", { value })))),
    h("div.actions", submit("Show the scenario"), button("Back to the plan", () => amend({ edits: null }))));
  return element;
}

function comparison(plan, scenario, note) {
  const [before, after] = [plan, scenario].map((rows) => rows.reduce((sum, { mean }) => sum + mean, 0));
  const change = `${after < before ? "−" : "+"}${number(Math.abs(after - before), 4)}`;
  return figures(["The plan", number(before, 4), note], ["The scenario", number(after, 4), note],
    ["Difference", change, before > 0 && `${percent(Math.abs(after / before - 1))} ${after < before ? "less" : "more"}`]);
}

async function outcome({ dataset, signal }, { members, chosen }, plan, request) {
  const isEdited = request.body.future.length > 0;
  const [{ rows, warnings }, readings] = await Promise.all([isEdited ? read(request, signal) : plan, readingsOf(dataset, members, signal)]);
  const name = members.length > 1 ? `Total of ${Object.entries(chosen).map((pair) => pair.join(" ")).join(", ") || "everything"}` : members[0].name;
  const past = summed(members.flatMap((member) => readings.get(member.name) ?? []), null, rows[0].x);
  const layers = [
    band("The plan", plan.rows, { level: LEVEL }),
    ...(isEdited ? [band("The scenario", rows, { level: LEVEL, tone: "rival" })] : []),
    dots("Observed", past.slice(-Math.max(20, PAST_PER_STEP * rows.length))),
  ];
  const both = rows.map(({ x, mean, lower, upper }, step) => ({ x, plan: plan.rows[step].mean, scenario: mean, lower, upper }));
  const actions = downloadButton("Download CSV", () => saveRows(`${name}-scenario`, both, dataset));
  const detail = members.length > 1 && `${name}: ${count(members.length, "series")}`;
  return [
    isEdited && comparison(plan.rows, rows, `over these steps${members.length > 1 ? `, in ${count(members.length, "series")}` : ""}`),
    notices(warnings.filter(({ code }) => code.includes("driver") || code.endsWith("_failed"))),
    card({ title: isEdited ? "The scenario beside the plan" : "The plan", detail, actions },
      await seriesChart({ description: `Forecast of ${name} under the plan and the scenario`, input: dataset.input, target: name, layers, signal })),
  ];
}

export async function scenarioTab(context) {
  const { path, dataset, query, data, signal } = context;
  if (!context.targets.includes(context.target)) throw refusal(`There is no series “${context.target}”. Choose another.`);
  const [scope, edits] = [scopeOf(context), new Map(new URLSearchParams(query.edits))];
  const { members } = scope;
  const style = { input: dataset.input, ...(await read({ path: `datasets/${dataset.id}/style` }, signal)) };
  const detail = "Type a value, or a change such as −10%. Empty cells keep the stored plan. Nothing is stored.";
  const page = (result, drivers = [], steps = []) => h("div.columns.editing", result, card({ title: "What if?", detail }, editor(scope, drivers, steps, edits, style)));
  const outputs = dataset.outputs.filter(({ role, keys }) => role === "known" && members.some((member) => hasKeys(member, keys)));
  if (!outputs.length) {
    return page(h("section.card", empty(members.length ? "No driver is known ahead here" : "No series has these keys", "Choose other keys, or another series.")));
  }
  const byVariable = Map.groupBy(outputs, ({ variable }) => variable);
  const [observed, ...histories] = await Promise.all([members, ...byVariable.values()].map(([{ name }]) => observationsOf(dataset, name, signal)));
  const planned = Math.max(...histories.map((rows) => rows.filter(({ x }) => position(x) > position(observed.at(-1)?.x)).length));
  const horizon = Math.min(MOST_STEPS, planned || (await horizonOf(context)));
  const body = { targets: column(members, "name"), horizon, origin: originOf(context), by: members.length > 1 ? [[]] : undefined, data };
  const plan = await read({ path: `${path}/forecasts`, body }, signal);
  const steps = column(plan.rows, "x");
  const drivers = await driversOf(context, byVariable, histories, steps);
  const unused = unusedEdits(drivers, steps, edits).map((name) => name.replace(/@(?=[^@]*$)/, " at "));
  async function result() {
    const request = { path: `${path}/forecasts`, body: { ...body, future: futureOf(drivers, steps, edits, style.decimal) } };
    return [await outcome(context, scope, plan, request), curl(request)];
  }
  return [
    notices(unused.length ? [{ message: `These edits are not among the steps ahead, and were left out: ${unused.join(", ")}.` }] : []),
    page(later("Forecasting…", result), drivers, steps),
  ];
}
