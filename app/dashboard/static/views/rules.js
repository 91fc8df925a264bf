// The rules that open a standing model's events.
import { refresh } from "../core/address.js";
import { read, send } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { hasFailures } from "../core/fits.js";
import { count, lengthName, number, percent } from "../core/format.js";
import { button, field, form, horizonField, limitFields, select, submit, textbox } from "../parts/forms.js";
import { card } from "../parts/layout.js";
import { table } from "../parts/table.js";

const KINDS = [
  ["life", "May fail soon"], ["episode", "Has a fault (spike, stuck, shift, drift)"], ["silent", "Falls silent"],
  ["crossing", "May reach a limit"], ["accuracy", "Keeps missing its forecasts"],
];
const UNITS = [["PT#H", "Hours"], ["P#D", "Days"], ["PT#M", "Minutes"]];

/** The kinds of rule that a model can have, each as [kind, label]. */
export function kindsFor({ model, dataset, targets }) {
  const suits = { life: hasFailures(dataset), accuracy: Boolean(model.record) };
  return KINDS.filter(([kind]) => suits[kind] ?? (targets.length > 0 && dataset.input.names.length === 1));
}

function ruleWords({ kind, direction, threshold, horizon, probability, after, within, clock }) {
  if (kind === "life") return `Has over a ${percent(probability)} chance to fail within ${lengthName(within)}`;
  if (kind === "crossing") return `Has over a ${percent(probability)} chance to ${direction === "up" ? "rise" : "fall"} to ${number(threshold)} within ${count(horizon, "step")}`;
  if (kind === "silent") return `Has no reading for ${lengthName(after)}${clock ? ", by the clock" : ""}`;
  return new Map(KINDS).get(kind);
}

/** Stores it under the first free name, such as silent-2. Somebody else may take one at the same moment. */
async function addRule(path, body) {
  for (;;) {
    const taken = new Set((await read({ path: `${path}/alerts` })).items.map(({ name }) => name));
    let name = body.kind;
    for (let place = 2; taken.has(name); place += 1) name = `${body.kind}-${place}`;
    try {
      return await send({ path: `${path}/alerts/${name}`, method: "PUT", body, headers: { "If-None-Match": "*" } });
    } catch (error) {
      if (error.status !== 412) throw error;
    }
  }
}

function ruleForm(context) {
  const { path, model, dataset, targets } = context;
  const [times, kinds] = [dataset.input.kind === "datetime", kindsFor(context)];
  const length = (name) => textbox(name, "", { type: "number", step: "any", min: 0, required: true });
  /** Each field, with the kinds that use it. */
  const fields = [
    [field("Watch", select("series", [["", "Every series"], ...targets])), ["episode", "silent", "crossing", "accuracy"]],
    ...[...limitFields({}), horizonField(model.record?.horizon ?? 10)].map((control) => [control, ["crossing"]]),
    [field("For longer than", length("after")), ["silent"]],
    [field("Within", length("within")), ["life"]],
    times && [field("Unit", select("unit", UNITS)), ["silent", "life"]],
    times && [field("Counted to", select("clock", [["", "The newest reading"], ["now", "Now"]])), ["silent"]],
  ].filter(Boolean);
  function showFields(kind) {
    for (const [control, users] of fields) control.hidden = control.querySelector("input, select").disabled = !users.includes(kind);
  }
  async function add({ kind, series, notify, direction, threshold, horizon, after, within, unit, clock }) {
    const span = (amount) => (unit ? unit.replace("#", Number(amount)) : Number(amount));
    const settings = {
      crossing: { direction, threshold: Number(threshold), horizon: Number(horizon) },
      silent: { after: span(after), clock: Boolean(clock) },
      life: { within: span(within) },
    };
    await addRule(path, { kind, targets: series ? [series] : undefined, notify: notify.trim() || undefined, ...settings[kind] });
    refresh();
  }
  showFields(kinds[0][0]);
  return form("toolbar", add,
    field("Alert when it", select("kind", kinds, kinds[0][0], { onchange: ({ target }) => showFields(target.value) })),
    fields.map(([control]) => control),
    field("Webhook", textbox("notify", "", { placeholder: "Its name, if any" })),
    submit("Add the rule"));
}

export function rulesCard(context, { items, etags }) {
  async function remove(name) {
    await send({ path: `${context.path}/alerts/${name}`, method: "DELETE", headers: { "If-Match": etags[name] } });
    refresh();
  }
  const scope = ({ targets, notify }) => `${targets?.join(", ") ?? "Every series"}${notify ? ` · sent to ${notify}` : ""}`;
  const list = table([
    { title: "When a series…", cell: (rule) => h("span.wrapped", ruleWords(rule), h("small.below", scope(rule))) },
    { title: "", cell: ({ name }) => canWrite() && button(`Remove ${name}`, () => remove(name), "quiet"), numeric: true },
  ], items);
  return card({ title: "Rules", detail: items.length ? "They are checked whenever rows are added." : "None yet." },
    items.length > 0 && list, canWrite() && kindsFor(context).length > 0 && ruleForm(context));
}
