// The units that have not failed, ranked by the life that they have left. It is learned from those that did fail.
import { amend } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { saveRows, stemOf } from "../core/downloads.js";
import { count, DAY_SECONDS, distance, levelName, number, percent } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { downloadButton, field, form, levelField, submit, textbox } from "../parts/forms.js";
import { card, meter } from "../parts/layout.js";
import { empty, later, notices } from "../parts/states.js";
import { table } from "../parts/table.js";

const unitName = ({ keys }) => Object.values(keys).join(" / ");

/** A column of lengths along the input. Null is a life that the data cannot bound. */
const lengthColumn = (input, title, name) => ({
  title,
  cell: (row) => (row[name] === null ? h("span.muted", "Unknown") : input.kind === "datetime" ? distance(row[name], input) : number(row[name], 3)),
  numeric: true,
});

async function ranking({ path, dataset, data, signal }, within, level) {
  const { input } = dataset;
  const [unit, size] = input.kind === "datetime" ? ["days", DAY_SECONDS] : [input.names[0], 1];
  const request = { path: `${path}/remaining-life`, query: { within: within && within * size, level, data } };
  const { rows, warnings } = await read({ ...request, query: { ...request.query, format: "full" } }, signal);
  if (!rows.length) return h("section.card", empty("Every unit has failed", "Add the rows of units that are still running."));
  const list = table([
    { title: "Unit", cell: unitName },
    lengthColumn(input, "Likely", "median"),
    within && { title: "Chance", cell: ({ probability }) => h("span.gauge", meter(probability), percent(probability)), numeric: true },
    lengthColumn(input, "At least", "lower"), lengthColumn(input, "At most", "upper"), lengthColumn(input, "Age", "age"),
  ].filter(Boolean), rows, { size: 20, nameOf: unitName });
  const lengths = (row) => [["age", "age"], ["likely", "median"], ["least", "lower"], ["most", "upper"]]
    .map(([title, name]) => [`${title} (${unit})`, row[name] && row[name] / size]);
  const saved = () => rows.map((row) => ({ ...row.keys, ...Object.fromEntries(lengths(row)), ...(within && { [`chance within ${within}`]: row.probability }) }));
  const actions = downloadButton("Download CSV", () => saveRows(`${stemOf(dataset)}-time-left`, saved(), dataset));
  const detail = `${count(rows.length, "unit")} still running, soonest first. Each life counts from the unit's last reading` +
    `${size === 1 ? `, in units of “${unit}”` : ""}, and lies in its range with ${levelName(level)} probability.`;
  return [notices(warnings), card({ title: "Time left until each unit fails", detail, actions }, list), curl(request)];
}

async function accuracyCard({ path, dataset: { input }, signal }) {
  const rows = await read({ path: `${path}/life-accuracy` }, signal).catch((error) => (error.status === 422 ? [] : Promise.reject(error)));
  const detail = rows.length ? "Each unit that failed was forecast by a model that never saw it." : "It was not tested: too few units have failed.";
  return card({ title: "How far off it was", detail }, rows.length > 0 && table([
    lengthColumn(input, "Life left, from", "least"), lengthColumn(input, "to", "most"),
    lengthColumn(input, "Mean error", "mae"), lengthColumn(input, "By age alone", "mae_by_age"),
    { title: "In the 95% range", cell: ({ coverage }) => percent(coverage), numeric: true },
  ], rows));
}

export function livesTab(context) {
  const { dataset: { input }, query } = context;
  const [within, level] = [Number(query.soon) || undefined, Number(query.level) || 0.95];
  const label = `Fails within (${input.kind === "datetime" ? "days" : input.names[0]})`;
  return [
    form("toolbar", amend, field(label, textbox("soon", within, { type: "number", step: "any", min: 0, placeholder: "Optional" })), levelField(level), submit("Update", "plain")),
    later("Reading each unit…", () => ranking(context, within, level)),
    later("", () => accuracyCard(context)),
  ];
}
