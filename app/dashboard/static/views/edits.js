// A scenario's edits. The address holds each as DRIVER@DATE=TEXT, where the date `all` is for steps with no edit of their own.
import { number, point } from "../core/format.js";
import { position } from "../core/numbers.js";
import { refusal, typedNumber } from "../core/typed.js";

export const EVERY_STEP = "all";

export const editName = (variable, x) => `${variable}@${x === EVERY_STEP ? x : point(x)}`;

/** The value that an edit gives to one `output` at `x`. With a sign and %, it changes that output's own plan. */
function valueOf(text, driver, output, x, decimal) {
  if (driver.categories) return text;
  const [place, isRelative] = [`“${text}” for ${driver.variable}`, text.endsWith("%")];
  const typed = typedNumber(text.replace(/%$/, ""), decimal);
  if (Number.isNaN(typed)) throw refusal(`${place} is no number. Type a value, or a change such as +10% or −10%.`);
  if (isRelative && !/^[+−-]/.test(text)) throw refusal(`${place} needs a sign. Type +${text} or −${text} to change the plan, or a value without %.`);
  const planned = output.plan.get(position(x));
  if (isRelative && planned === undefined) throw refusal(`“${output.name}” has no plan for ${point(x)} to change by ${text}. Type a value there.`);
  const value = isRelative ? planned * (1 + typed / 100) : typed;
  if (value < 0 && !driver.hasBeenNegative) throw refusal(`${place} gives ${number(value)}, but it has never been below zero. Type zero or more.`);
  return value;
}

/** The scenario as the API takes it. Each of the `drivers` is a variable, with the `outputs` that hold it. */
export function futureOf(drivers, steps, edits, decimal) {
  return drivers.flatMap((driver) => {
    const textAt = (x) => edits.get(editName(driver.variable, x)) ?? edits.get(editName(driver.variable, EVERY_STEP));
    const x = steps.filter(textAt);
    return x.length ? driver.outputs.map((output) => ({ name: output.name, x, y: x.map((at) => valueOf(textAt(at).trim(), driver, output, at, decimal)) })) : [];
  });
}

/** The names of the edits that apply to none of the steps, as when rows were added after the address was saved. */
export function unusedEdits(drivers, steps, edits) {
  const names = new Set(drivers.flatMap(({ variable }) => [EVERY_STEP, ...steps].map((x) => editName(variable, x))));
  return [...edits.keys()].filter((name) => !names.has(name));
}
