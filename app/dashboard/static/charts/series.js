// Charts over one input. A layer is a function from the range in view to traces.
import { inputName, levelName, point } from "../core/format.js";
import { column, evenly, position } from "../core/numbers.js";
import { timeAt, typedTime } from "../core/zone.js";
import { axis, colour, label, plot } from "./plot.js";
import { inView, thin } from "./thin.js";

export const VALUE = "%{y:,.6~r}";
const FEW_INPUTS = 12;
const xy = (rows, field) => ({ x: column(rows, "x"), y: column(rows, field) });

export const dots = (name, rows, marker) => (range) => {
  const all = inView(rows, range);
  const shown = thin(all);
  const crowded = shown.length > 400;
  return {
    ...xy(shown, "y"),
    // Unexplained, the extremes would make a sound band look too narrow.
    name: shown.length < all.length ? `${name} (extremes only)` : name,
    mode: "markers",
    marker: { color: colour("ink"), size: crowded ? 3 : shown.length > innerWidth / 12 ? 4 : 6, opacity: crowded ? 0.6 : 1, ...marker },
    hovertemplate: VALUE,
  };
};

/** A mean with its band. `prefix` picks another forecast's fields from the same rows. `note` shows on hovering, and `pale` suits bands that overlap. */
export function band(name, rows, { level, tone = "accent", prefix = "", showlegend = true, note = "", pale = false }) {
  const shared = { mode: "lines", legendgroup: name, showlegend };
  const edge = { ...shared, line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const lone = rows.length === 1 && { mode: "markers", marker: { color: colour(tone) } };
  return () => [
    { ...edge, ...xy(rows, `${prefix}lower`) },
    { ...edge, ...xy(rows, `${prefix}upper`), fill: "tonexty", fillcolor: `${colour(tone)}${pale ? "12" : "26"}` },
    {
      ...shared,
      ...xy(rows, `${prefix}mean`),
      ...lone,
      name,
      line: { color: colour(tone), width: pale ? 1.4 : 2.2 },
      customdata: rows.map((row) => [row[`${prefix}lower`], row[`${prefix}upper`]]),
      hovertemplate: `${VALUE} (${label(levelName(level))}: %{customdata[0]:,.6~r} to %{customdata[1]:,.6~r}) ${label(note)}`,
    },
  ];
}

/** A source in the lower panel, standardised so that series in different units can share an axis. */
function sourceLine({ name, rows }, index) {
  const mean = rows.reduce((sum, { y }) => sum + y, 0) / rows.length;
  const spread = Math.sqrt(rows.reduce((sum, { y }) => sum + (y - mean) ** 2, 0) / rows.length) || 1;
  return (range) => {
    const { x, y } = xy(thin(inView(rows, range)), "y");
    const line = { color: colour(`source-${index}`), width: 1.4 };
    const scaled = y.map((value) => (value - mean) / spread);
    return { x, y: scaled, customdata: y, name: label(name), yaxis: "y2", mode: "lines", line, hovertemplate: "%{customdata:,.6~r}" };
  };
}

/** Among few times `x`, the ticks are those times, where Plotly would put some between whole days. */
export function inputAxis(input, x, more) {
  const [times, isNarrow] = [input.kind === "datetime", innerWidth < 600];
  const distinct = [...new Map(x.map((one) => [position(one), one]))].sort(([one], [other]) => one - other).map(([, one]) => one);
  const ticks = times && distinct.length <= FEW_INPUTS && evenly(distinct, isNarrow ? 3 : 6);
  return axis(inputName(input), {
    type: times ? "date" : "linear",
    tickformat: times ? undefined : ".12~g",
    tickangle: 0,
    nticks: isNarrow ? 4 : 0,
    spikethickness: 1,
    ...(ticks && { tickvals: ticks, ticktext: ticks.map(point) }),
    ...more,
  });
}

/** `limits` are the first and last x to show. Without them, everything is shown. */
export function seriesChart({ description, input, target, layers, sources = [], shapes, limits, size, signal }) {
  const times = input.kind === "datetime";
  const asInput = (x) => (times ? typedTime(x) : x);
  const room = limits && (position(limits[1]) - position(limits[0])) / 100;
  const padded = room ? [position(limits[0]) - room, position(limits[1]) + room] : undefined;
  const range = times ? padded?.map(timeAt) : padded;
  const split = sources.length > 0;
  const layout = {
    hovermode: "x unified",
    showlegend: layers.length + sources.length > 1,
    shapes,
    xaxis: inputAxis(input, layers.flatMap((layer) => layer(limits)).flatMap(({ x }) => x), { anchor: split ? "y2" : "y", range }),
    yaxis: axis(target, { domain: [split ? 0.29 : 0, 1] }),
    ...(split && { yaxis2: axis("Others", { domain: [0, 0.22], tickvals: [0], ticktext: [" ".repeat(7)], showgrid: false }) }),
  };
  const all = [...layers, ...sources.map(sourceLine)];
  const traces = (zoomed) => all.flatMap((layer) => layer(zoomed?.map(asInput) ?? limits));
  return plot({ description, traces, layout, size, signal });
}
