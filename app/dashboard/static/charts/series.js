// Charts over one input. A layer is a function from the range in view to traces.
import { inputName, levelName } from "../core/format.js";
import { column, position } from "../core/numbers.js";
import { axis, colour, label, plot } from "./plot.js";
import { inView, thin } from "./thin.js";

const VALUE = "%{y:.5~g}";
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

/** A mean with its band. `prefix` picks another forecast's fields from the same rows. */
export function band(name, rows, { level, tone = "accent", prefix = "", showlegend = true }) {
  const shared = { mode: "lines", legendgroup: name, showlegend };
  const edge = { ...shared, line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const lone = rows.length === 1 && { mode: "markers", marker: { color: colour(tone) } };
  return () => [
    { ...edge, ...xy(rows, `${prefix}lower`) },
    { ...edge, ...xy(rows, `${prefix}upper`), fill: "tonexty", fillcolor: `${colour(tone)}26` },
    {
      ...shared,
      ...xy(rows, `${prefix}mean`),
      ...lone,
      name,
      line: { color: colour(tone), width: 2.2 },
      customdata: rows.map((row) => [row[`${prefix}lower`], row[`${prefix}upper`]]),
      hovertemplate: `${VALUE} (${label(levelName(level))}: %{customdata[0]:.5~g} to %{customdata[1]:.5~g})`,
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
    return { x, y: scaled, customdata: y, name: label(name), yaxis: "y2", mode: "lines", line, hovertemplate: "%{customdata:.5~g}" };
  };
}

export const inputAxis = (input, more) => axis(inputName(input), {
  type: input.kind === "datetime" ? "date" : "linear",
  tickangle: 0,
  nticks: innerWidth < 600 ? 4 : 0,
  spikethickness: 1,
  ...more,
});

/** `limits` are the first and last x to show. Without them, everything is shown. */
export function seriesChart({ description, input, target, layers, sources = [], shapes, limits, size, signal }) {
  const times = input.kind === "datetime";
  // Plotly gives times back as "2017-09-01 12:00", which would otherwise be read as local time.
  const asInput = (x) => (times && !/Z$/.test(x) ? x.replace(" ", "T") + "0000-01-01T00:00:00".slice(x.length) + "Z" : x);
  const room = limits && (position(limits[1]) - position(limits[0])) / 100;
  const padded = room ? [position(limits[0]) - room, position(limits[1]) + room] : undefined;
  const range = times ? padded?.map((time) => new Date(time).toISOString()) : padded;
  const split = sources.length > 0;
  const layout = {
    hovermode: "x unified",
    showlegend: layers.length + sources.length > 1,
    shapes,
    xaxis: inputAxis(input, { anchor: split ? "y2" : "y", range }),
    yaxis: axis(target, { domain: [split ? 0.29 : 0, 1] }),
    ...(split && { yaxis2: axis("Others", { domain: [0, 0.22], tickvals: [0], ticktext: [" ".repeat(7)], showgrid: false }) }),
  };
  const all = [...layers, ...sources.map(sourceLine)];
  const traces = (zoomed) => all.flatMap((layer) => layer(zoomed?.map(asInput) ?? limits));
  return plot({ description, traces, layout, size, signal });
}
