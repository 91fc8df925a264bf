// A standing model's events, and what its rules do not look for.
import { link } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, moment } from "../core/format.js";
import { onOwnClock, plain } from "../core/words.js";
import { badge, card } from "../parts/layout.js";
import { table } from "../parts/table.js";
import { kindsFor } from "./rules.js";

const MOST_EVENTS = 500;
const WATCHED = { episode: "faults", silent: "silence", crossing: "limits", accuracy: "missed forecasts", life: "coming failures" };

/** `open` is a page of events. Having none is good news only if there are rules, and they have seen all the data. */
export function stateBadge(model, rules, open) {
  if (open.items.length) return badge(`${open.next_cursor ? "Over " : ""}${count(open.items.length, "open event")}`, "failed");
  if (!rules.length) return badge("Nothing is checked", "unchecked");
  if (model.checking || !model.fit_id) return badge("Not yet checked", "unchecked");
  return model.warnings.length ? badge("Not all was checked", "unchecked") : badge("Its rules found nothing", "succeeded");
}

function uncheckedWords(context, rules) {
  if (!rules.length) return "This model has no rules, so no fault, silence or limit would show here.";
  const gaps = kindsFor(context).flatMap(([kind]) => {
    const ofKind = rules.filter((rule) => rule.kind === kind);
    const covered = new Set(ofKind.flatMap(({ targets }) => targets ?? context.targets));
    const others = context.targets.filter((name) => !covered.has(name));
    return !ofKind.length ? WATCHED[kind] : others.length && kind !== "life" ? `${WATCHED[kind]} in ${others.length} of ${count(context.targets.length, "series")}` : [];
  });
  return gaps.length > 0 && `No rule looks for: ${gaps.join(", ")}.`;
}

function deliveryWords(delivery) {
  if (!delivery || delivery.status === "delivered") return delivery && `Sent to ${delivery.address}`;
  return `${delivery.status === "failed" ? "Never reached" : "Not yet sent to"} ${delivery.address}. ${delivery.error ?? ""}`;
}

export async function eventsCard(context, rules) {
  const { path, model, dataset: { time_zone: zone }, signal } = context;
  const pageOf = (open) => read({ path: `${path}/events`, query: { open, limit: MOST_EVENTS } }, signal);
  const [open, closed] = await Promise.all([pageOf(true), pageOf(false)]);
  const happened = ({ message, rule, opened_at: start, closed_at: end, delivery }) =>
    h("span.wrapped", plain(onOwnClock(message)),
      h("small.below", `Opened ${moment(start, zone)} by the rule “${rule}”. `, end && `Closed ${moment(end, zone)}. `, deliveryWords(delivery)));
  const list = (events) => table([
    { title: "Series", cell: ({ output }) => h("a", { href: link("models", { name: model.name, target: output }) }, output) },
    { title: zone ? `What happened (${zone})` : "What happened", cell: happened },
  ], events, { nameOf: ({ output }) => output });
  return card({ title: "Events", detail: uncheckedWords(context, rules), actions: stateBadge(model, rules, open) },
    open.items.length > 0 && list(open.items),
    closed.items.length > 0 && h("details", h("summary", "Closed events"), list(closed.items)));
}
