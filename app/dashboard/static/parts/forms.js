// Controls. Each has an id, by which it gets the focus back when its view is drawn again.
import { h } from "../core/dom.js";
import { levelName } from "../core/format.js";
import { attempt } from "./states.js";

export const field = (label, control, hint) =>
  h("div.field", h("label", { for: control.id }, label), control, hint && h("small", hint));

export const textbox = (name, value, attributes) =>
  h("input", { id: `field-${name}`, name, value, autocomplete: "off", spellcheck: "false", ...attributes });

/** A choice is a value, or [value, label]. */
export function select(name, choices, chosen, attributes) {
  const options = choices.map((choice) => {
    const [value, label = value] = [choice].flat();
    return h("option", { value, selected: String(value) === String(chosen) }, label);
  });
  return h("select", { id: `field-${name}`, name, ...attributes }, options);
}

export function levelField(level) {
  const levels = [...new Set([0.5, 0.8, 0.9, 0.95, 0.99, 0.999, level])].sort();
  return field("Interval", select("level", levels.map((one) => [one, levelName(one)]), level));
}

export const horizonField = (steps, name = "horizon") =>
  field("Steps ahead", textbox(name, steps, { type: "number", min: 1, required: true }));

/** Both may stay empty. `start` says what an empty From stands for. */
export const rangeFields = ({ from, to }, start) => [
  field("From", textbox("from", from, { placeholder: start })),
  field("To", textbox("to", to, { placeholder: "The last step" })),
];

export const limitFields = ({ direction, threshold }) => [
  field("Direction", select("direction", [["up", "Rises to"], ["down", "Falls to"]], direction)),
  field("Limit", textbox("threshold", threshold, { type: "number", step: "any", required: true })),
];

const idOf = (label) => `button-${label.replaceAll(" ", "-")}`;

export const button = (label, work, style = "plain") =>
  h(`button.${style}`, { id: idOf(label), type: "button", onclick: (event) => attempt(event.currentTarget, work) }, label);

export const submit = (label, style = "primary") => h(`button.${style}`, { id: idOf(label), type: "submit" }, label);

/** `work` gets the values by name. */
export function form(style, work, ...children) {
  function onsubmit(event) {
    event.preventDefault();
    attempt(element.querySelector("[type=submit]"), () => work(Object.fromEntries(new FormData(element))));
  }
  const element = h(`form.${style}`, { onsubmit }, children);
  return element;
}

const isEdited = (control) =>
  (control.options ? control.selectedIndex !== Math.max(0, [...control.options].findIndex((one) => one.defaultSelected)) : control.value !== control.defaultValue);
// A download that waits for its view to be drawn again. Going anywhere else drops it.
let awaited = null;
addEventListener("hashchange", () => awaited?.address === location.hash || (awaited = null));

/** What was typed into the view's form is first applied, so that the file holds what the page shows. */
export function downloadButton(label, work) {
  const control = button(label, () => {
    const settings = document.querySelector("main form");
    if (![...settings?.querySelectorAll("input, select") ?? []].some(isEdited)) return work();
    if (!settings.reportValidity()) return;
    settings.requestSubmit();
    awaited = { label, address: location.hash };
  });
  if (awaited?.label === label) {
    awaited = null;
    setTimeout(() => attempt(control, work));
  }
  return control;
}

let press = null;
addEventListener("mousedown", () => (press ??= Promise.withResolvers()), true);
for (const name of ["mouseup", "input", "dragend"]) {
  addEventListener(name, () => {
    if (press) setTimeout(press.resolve);
    press = null;
  }, true);
}

/** Resolves when any click that has begun is over. A control that was drawn again in the middle would lose it. */
export const afterClick = async () => press?.promise;

/** A form that is folded away until it is needed. */
export const folded = (title, ...children) => h("details.folded", h("summary", title), h("div.card", children));
