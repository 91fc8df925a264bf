// A standing model's events, and the rules that open them.
import { link, refresh } from "../core/address.js";
import { read, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, lengthName, moment, number, percent } from "../core/format.js";
import { button, field, form, horizonField, limitFields, select, submit, textbox } from "../parts/forms.js";
import { badge, card } from "../parts/layout.js";
import { table } from "../parts/table.js";

const MOST_EVENTS = 500;
const KINDS = [["episode", "Has a fault (spike, stuck, shift, drift)"], ["silent", "Falls silent"], ["crossing", "May reach a limit"], ["accuracy", "Keeps missing its forecasts"]];
const UNITS = [["PT#H", "Hours"], ["P#D", "Days"], ["PT#M", "Minutes"]];

function deliveryWords(delivery) {
  if (!delivery || delivery.status === "delivered") return delivery && `Sent to ${delivery.address}`;
  return `${delivery.status === "failed" ? "Never reached" : "Not yet sent to"} ${delivery.address}. ${delivery.error ?? ""}`;
}

export async function eventsCard({ path, model, signal }) {
  const pageOf = (open) => read({ path: `${path}/events`, query: { open, limit: MOST_EVENTS } }, signal);
  const [open, closed] = await Promise.all([pageOf(true), pageOf(false)]);
  const happened = ({ message, rule, opened_at: opened, delivery }) =>
    h("span.wrapped", message, h("small.below", `Opened ${moment(opened)} by the rule “${rule}”. `, deliveryWords(delivery)));
  const list = (events) => table([
    { title: "Series", cell: ({ output }) => h("a", { href: link("models", { name: model.name, target: output }) }, output) },
    { title: "What happened", cell: happened },
  ], events, { nameOf: ({ output }) => output });
  const title = open.items.length ? `${open.next_cursor ? "Over " : ""}${count(open.items.length, "open event")}` : "No open events";
  return card({ title, actions: badge(open.items.length ? "Needs a look" : "All is well", open.items.length ? "failed" : "succeeded") },
    open.items.length > 0 && list(open.items),
    closed.items.length > 0 && h("details", h("summary", "Closed events"), list(closed.items)));
}

function ruleWords({ kind, direction, threshold, horizon, probability, after, clock }) {
  if (kind === "crossing") return `Has over a ${percent(probability)} chance to ${direction === "up" ? "rise" : "fall"} to ${number(threshold)} within ${count(horizon, "step")}`;
  if (kind === "silent") return `Has no reading for ${lengthName(after)}${clock ? ", by the clock" : ""}`;
  return new Map(KINDS).get(kind);
}

function ruleForm({ path, model, dataset, targets }, taken) {
  const times = dataset.input.kind === "datetime";
  const fields = {
    crossing: [...limitFields({}), horizonField(model.record?.horizon ?? 10)],
    silent: [
      field("For longer than", textbox("after", "", { type: "number", step: "any", min: 0, required: true })),
      ...(times ? [field("Unit", select("unit", UNITS)), field("Counted to", select("clock", [["", "The newest reading"], ["now", "Now"]]))] : []),
    ],
  };
  function showFields(chosen) {
    for (const [kind, own] of Object.entries(fields)) {
      for (const one of own) one.hidden = one.querySelector("input, select").disabled = kind !== chosen;
    }
  }
  async function add({ kind, series, notify, direction, threshold, horizon, after, unit, clock }) {
    const own = {
      crossing: { direction, threshold: Number(threshold), horizon: Number(horizon) },
      silent: { after: unit ? unit.replace("#", after) : Number(after), clock: Boolean(clock) },
    };
    let name = kind;
    for (let place = 2; taken.includes(name); place += 1) name = `${kind}-${place}`;
    const body = { kind, targets: series ? [series] : undefined, notify: notify.trim() || undefined, ...own[kind] };
    await send({ path: `${path}/alerts/${name}`, method: "PUT", body });
    refresh();
  }
  showFields("episode");
  const kinds = KINDS.filter(([kind]) => kind !== "accuracy" || model.record);
  return form("toolbar", add,
    field("Watch", select("series", [["", "Every series"], ...targets])),
    field("Alert when it", select("kind", kinds, "episode", { onchange: ({ target }) => showFields(target.value) })),
    Object.values(fields),
    field("Webhook", textbox("notify", "", { placeholder: "Its name, if any" })),
    submit("Add the rule"));
}

export async function rulesCard(context) {
  const { path, signal } = context;
  const { items } = await read({ path: `${path}/alerts` }, signal);
  async function remove(name) {
    await send({ path: `${path}/alerts/${name}`, method: "DELETE" });
    refresh();
  }
  const scope = ({ targets, notify }) => `${targets?.join(", ") ?? "Every series"}${notify ? ` · sent to ${notify}` : ""}`;
  const list = table([
    { title: "When a series…", cell: (rule) => h("span.wrapped", ruleWords(rule), h("small.below", scope(rule))) },
    { title: "", cell: ({ name }) => h("div.actions", button(`Remove ${name}`, () => remove(name), "quiet")), numeric: true },
  ], items);
  return card({ title: "Rules", detail: "They are checked whenever rows are added." }, items.length > 0 && list, ruleForm(context, items.map(({ name }) => name)));
}
