// A series' recent past and its forecast. Plain SVG, so that a page of them is quick and each can be a link.
import { h, svg } from "../core/dom.js";
import { number, point } from "../core/format.js";
import { column, extent, position } from "../core/numbers.js";
import { thin } from "./thin.js";

const [WIDTH, HEIGHT] = [300, 100];
const GAP_STEPS = 3.5; // A weekend is not a gap.

function scale([low, high], start, end) {
  return (value) => (start + (end - start) * (high > low ? (value - low) / (high - low) : 0.5)).toFixed(1);
}

/** The line breaks where readings are missing. */
function pastLine(rows, at) {
  const gaps = rows.map((row, index) => position(row.x) - position(rows[index - 1]?.x ?? row.x));
  const widest = GAP_STEPS * gaps.toSorted((one, other) => one - other)[gaps.length >> 1];
  return rows.map((row, index) => `${index && gaps[index] <= widest ? "L" : "M"}${at(row, "y")}h0`).join("");
}

export function smallChart(recent, ahead) {
  const past = thin(recent);
  const [first, last] = [(past[0] ?? ahead[0]).x, ahead.at(-1).x];
  const values = extent([...column(past, "y"), ...column(ahead, "lower"), ...column(ahead, "upper")]);
  const [across, up] = [scale([position(first), position(last)], 1, WIDTH - 1), scale(values, HEIGHT - 2, 2)];
  const at = (row, field) => `${across(position(row.x))},${up(row[field])}`;
  const line = (rows, field) => rows.map((row) => at(row, field)).join("L");
  return h("div.small-chart",
    h("div.ends.values", h("small", number(values[1], 4)), h("small", number(values[0], 4))),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      svg("path", { class: "range", d: `M${line(ahead, "upper")}L${line(ahead.toReversed(), "lower")}Z` }),
      svg("path", { class: "past", d: pastLine(past, at) }),
      svg("path", { class: "ahead", d: `M${line(ahead, "mean")}h0` })),
    h("div.ends.inputs", h("small", point(first)), h("small", point(last))));
}
