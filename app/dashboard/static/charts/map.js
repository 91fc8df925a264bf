// Charts over the first two inputs.
import { column, evenly, extent, isCategory } from "../core/numbers.js";
import { axis, colour, label, plot } from "./plot.js";

const MOST_SITES = 3000;
const HOVER = "%{x:.6~g}, %{y:.6~g}<br><b>%{customdata:,.6~r}</b><extra></extra>";

const place = (value) => (typeof value === "string" ? label(value) : value);

export const shades = (values, colorscale = "Viridis") => {
  const [cmin, cmax] = extent(values);
  return { cmin, cmax, colorscale, colorbar: { thickness: 12, outlinewidth: 0 } };
};

/** Measured points. Without a `marker`, their colour is their value. */
export function sites(name, rows, marker) {
  const shown = evenly(rows, MOST_SITES);
  const values = column(shown, "y");
  return {
    name,
    x: shown.map(({ x }) => place(x[0])),
    y: shown.map(({ x }) => place(x[1])),
    customdata: values,
    mode: "markers",
    marker: { size: shown.length > innerWidth / 2 ? 4.5 : 7, line: { color: "#ffffffb0", width: 0.7 }, ...(marker ?? { color: values, coloraxis: "coloraxis" }) },
    hovertemplate: HOVER,
  };
}

/** `value` gives each row's height. */
export const surface = (rows, value) => ({
  type: "heatmap",
  x: rows.map(({ x }) => place(x[0])),
  y: rows.map(({ x }) => place(x[1])),
  z: rows.map(value),
  zsmooth: !isCategory(rows.flatMap(({ x }) => x.slice(0, 2))) && "best",
  coloraxis: "coloraxis",
  hovertemplate: HOVER.replace("customdata", "z"),
});

export function mapChart({ description, input, traces, coloraxis, legend = false, signal }) {
  const [width, height] = ["x", "y"].map((name) => extent(traces[0][name])).map(([low, high]) => high - low);
  // Inputs of a like size are probably coordinates, which a map must not stretch.
  const toScale = width < 3 * height && height < 3 * width;
  const typeOf = (values) => (isCategory(values) ? "category" : "linear");
  const layout = {
    showlegend: legend,
    hovermode: "closest",
    coloraxis,
    xaxis: axis(input.names[0], { constrain: "domain", type: typeOf(traces[0].x) }),
    yaxis: axis(input.names[1], { constrain: "domain", type: typeOf(traces[0].y), ...(toScale && { scaleanchor: "x" }) }),
  };
  return plot({ description, traces: () => traces, layout, size: "square", signal });
}

/** Forecasts against the truth, for inputs that cannot be laid along one axis. */
export function agreementChart({ target, rows, forecasts, signal }) {
  const ends = extent(column(rows, "y"));
  const traces = [
    { x: ends, y: ends, mode: "lines", name: "Exact", line: { color: colour("muted"), width: 1, dash: "dot" }, hoverinfo: "skip" },
    ...forecasts.map(({ name, prefix, tone }) => ({
      name,
      x: column(rows, "y"),
      y: column(rows, `${prefix}mean`),
      mode: "markers",
      marker: { color: colour(tone), size: 7, opacity: 0.75 },
      hovertemplate: `${label(target)}: %{x:,.6~r}<br>Forecast: %{y:,.6~r}`,
    })),
  ];
  const layout = { hovermode: "closest", xaxis: axis("Hidden value"), yaxis: axis("Forecast") };
  return plot({ description: `Forecasts of ${target} against its hidden values`, traces: () => traces, layout, signal });
}
