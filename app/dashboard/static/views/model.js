// A standing model: what it forecast beside what came, how good that was, and its events and rules.
import { band, dots, seriesChart } from "../charts/series.js";
import { amend, go, link, refresh } from "../core/address.js";
import { ApiError, read, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveReply, stemOf } from "../core/downloads.js";
import { count, datasetName, levelName, number, percent } from "../core/format.js";
import { column, position } from "../core/numbers.js";
import { observationsOf, openDataset } from "../core/observations.js";
import { horizonOf } from "../core/steps.js";
import { curl } from "../parts/curl.js";
import { button, field, folded, form, horizonField, select, submit, textbox } from "../parts/forms.js";
import { card, figures, heading, offer } from "../parts/layout.js";
import { empty, later, loading, notices } from "../parts/states.js";
import { eventsCard, rulesCard } from "./rules.js";
import { dropZone } from "./upload.js";

const NAME = "[A-Za-z0-9][A-Za-z0-9._\\-]{0,99}";
const FEWEST_PAST = 40;

export const modelAddress = (name) => link("models", { name });

/** For a fit's page: it makes a standing model with the fit's options. */
export async function keepForm(context) {
  const { dataset, asked } = context;
  async function keep({ name, steps }) {
    const path = `models/${name}`;
    const { items } = await read({ path: "models", query: { limit: 10_000 } });
    if (items.some((one) => one.name === name) && !confirm(`Replace the settings of the standing model “${name}”?`)) return;
    await send({ path, method: "PUT", body: { dataset_id: dataset.id, ...asked, record: { horizon: Number(steps) } } });
    go(modelAddress(name));
  }
  const name = textbox("name", stemOf(dataset).replace(/[^\w.-]+/g, "-").replace(/^[^a-z\d]+/i, ""), { required: true, pattern: NAME, title: "Letters, digits, dots and dashes" });
  return folded("Keep this forecast running",
    h("div.stack",
      h("p.muted", "A standing model follows the dataset as rows are added, refits by itself, records what it forecast, and can raise alerts."),
      form("toolbar", keep, field("Model's name", name), field("Steps to record", textbox("steps", await horizonOf(context), { type: "number", min: 1, required: true })), submit("Make a standing model"))));
}

function scores({ overall }, level) {
  if (!overall) return h("p.muted", "No recorded forecast has a reading yet. Add rows to the dataset to see how good they were.");
  const error = ({ wape, mae }) => (wape === null ? number(mae, 3) : `${number(100 * wape, 2)}%`);
  return figures(
    ["Error", error(overall), `over ${count(overall.points, "forecast")}`],
    ["Naive error", error(overall.baseline), "of repeating the past"],
    ["Bias", overall.bias === null ? "None" : `${number(100 * overall.bias, 2)}%`, "above zero is too high"],
    ["In the interval", percent(overall.coverage), `meant: ${levelName(level)}`]);
}

async function recordChart({ path, model: { record }, dataset, signal }, target, step) {
  const [said, observed] = await Promise.all([
    read({ path: `${path}/history`, query: { target, step } }, signal),
    observationsOf(dataset, target, signal),
  ]);
  const ahead = await read({ path: `${path}/forecasts`, query: { target, horizon: record.horizon, level: record.level } }, signal);
  const past = said.filter(({ y }) => y !== null);
  const first = Math.min(position(past[0]?.x ?? Infinity), position(observed.at(-Math.min(observed.length, Math.max(FEWEST_PAST, 3 * record.horizon)))?.x));
  const layers = [
    ...(past.length ? [band(`Forecast ${count(step, "step")} before`, past, { level: record.level, tone: "rival" })] : []),
    band("Forecast now", ahead, { level: record.level }),
    dots("What came", observed.filter(({ x }) => position(x) >= first)),
  ];
  return seriesChart({ description: `Past forecasts of ${target} beside its readings`, input: dataset.input, target, layers, signal });
}

function recordCard(context) {
  const { path, model, targets, query } = context;
  const [target, step] = [targets.includes(query.target) ? query.target : targets[0], Number(query.step) || 1];
  const actions = button("Download CSV", () => saveReply(`${model.name}-${target}-history`, { path: `${path}/history`, query: { target } }));
  return card({ title: "What was forecast, and what came", actions },
    form("toolbar", amend, field("Series", select("target", targets, target, { onchange: (event) => amend({ target: event.target.value }) })), horizonField(step, "step"), submit("Update", "plain")),
    later("Reading the record…", () => recordChart(context, target, step)));
}

export async function modelView({ query, signal }) {
  if (!new RegExp(`^${NAME}$`).test(query.name ?? "")) throw new ApiError(404, "There is no such standing model.");
  const path = `models/${query.name}`;
  const model = await read({ path, query: { wait: 2 } }, signal);
  const dataset = await openDataset(model.dataset_id, signal);
  const targets = model.targets ?? column(dataset.outputs.filter(({ role }) => role === "value"), "name");
  const context = { path, model, dataset, targets, query, signal };
  async function remove() {
    if (!confirm(`Delete “${model.name}” with its record, rules and events? The dataset stays.`)) return;
    await send({ path, method: "DELETE" });
    go(link(""));
  }
  const isBusy = Boolean(model.pending_fit_id || model.checking);
  // Once there is a form to type into, only the user redraws the page.
  if (isBusy && !model.fit_id) read({ path, query: { wait: 30 } }, signal).then(refresh, () => {});
  const detail = ["A standing model of ", h("a", { href: link(`datasets/${dataset.id}`) }, datasetName(dataset))];
  const head = heading({ trail: [["Datasets", link("")]], title: model.name, detail },
    model.fit_id && h("a.button", { href: link(`fits/${model.fit_id}/all`) }, "All its forecasts"),
    dropZone(signal, { label: "Add rows", onto: dataset.id }), button("Delete", remove));
  if (!model.fit_id) return [head, h("section.card", model.error ? empty("Its fit failed", model.error.message) : loading("Learning from your data…"))];
  return [
    head,
    isBusy && offer("It is taking in new data.", button("Refresh", refresh)),
    notices([...(model.error ? [{ message: `Its last refit failed. ${model.error.message}` }] : []), ...model.warnings]),
    later("Loading the events…", () => eventsCard(context)),
    model.record
      ? [later("Scoring the record…", async () => scores(await read({ path: `${path}/accuracy` }, signal), model.record.level)), recordCard(context)]
      : h("p.muted", "This model keeps no record of its forecasts."),
    later("Loading the rules…", () => rulesCard(context)),
    curl({ path: `${path}/events`, query: { open: true } }),
  ];
}
