// For a table of experiments: which inputs matter, and where to run next.
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveRows } from "../core/downloads.js";
import { number, percent } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { downloadButton, field, form, select, submit, textbox } from "../parts/forms.js";
import { card, columns, meter } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { numeric, table } from "../parts/table.js";

const GOALS = [["", "Choose…"], ["min", "The lowest value"], ["max", "The highest value"], ["explore", "To learn the most"]];
const MOST_RUNS = 64;

async function importanceCard({ path, target, data, signal }) {
  const { rows, warnings } = await read({ path: `${path}/importance`, query: { target, data, format: "full" } }, signal);
  const entry = ({ input, first, total }) =>
    h("li", h("span", input, h("small", `${percent(first)} by itself`)), h("span.muted", percent(total)), meter(total));
  const detail = "Each input's share of how much the forecast varies, with all that it takes part in. Shares can add up to over 100%.";
  return card({ title: "What matters", detail }, notices(warnings), h("ol.weights", rows.toSorted((one, other) => other.total - one.total).map(entry)));
}

async function suggestionsCard({ path, dataset, target, data, signal }, goal, count) {
  const request = { path: `${path}/suggestions`, body: { target, goal, count, data } };
  const { rows, warnings } = await read({ ...request, query: { format: "full" } }, signal);
  const setting = (title, index) => ({ title, cell: ({ x }) => (typeof x[index] === "string" ? x[index] : number(x[index], 4)) });
  const list = table([...dataset.input.names.map(setting), numeric("Expected", "mean"), numeric("Lower", "lower"), numeric("Upper", "upper")], rows);
  const actions = downloadButton("Download CSV", () => saveRows(`${target}-next-runs`, rows, dataset));
  const detail = "The most promising first, within the ranges that were tried. Add their results as rows, and fit again.";
  return [notices(warnings.filter(({ code }) => code !== "no_related_source")), card({ title: "Where to run next", detail, actions }, list), curl(request)];
}

export function experimentsTab(context) {
  const { goal, count = 3 } = context.query;
  return [
    form("toolbar", amend,
      field("Goal", select("goal", GOALS, goal, { required: true })),
      field("How many", textbox("count", count, { type: "number", min: 1, max: MOST_RUNS, required: true })),
      submit("Suggest runs")),
    columns(
      goal
        ? later("Searching…", () => suggestionsCard(context, goal, Number(count)))
        : h("section.card", empty("Where to run next?", "Choose a goal to get the settings that are most worth trying.")),
      later("Weighing the inputs…", () => importanceCard(context))),
  ];
}
