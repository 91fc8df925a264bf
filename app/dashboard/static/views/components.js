// The parts that add up to a forecast, one above the other.
import { axis, colour, label, plot } from "../charts/plot.js";
import { inputAxis } from "../charts/series.js";
import { read } from "../core/api.js";
import { number, seasonName } from "../core/format.js";
import { extent } from "../core/numbers.js";
import { card } from "../parts/layout.js";

const ROW_PIXELS = 105;
const MOST_MARKED = 30;

function partName(name) {
  const [kind, ...rest] = name.split(" ");
  const detail = rest.join(" ");
  if (kind === "level") return "Level and trend";
  if (kind === "season") return `Season: ${seasonName(detail)}`;
  if (kind === "calendar") return `Calendar: ${detail}`;
  return detail ? `From ${detail}` : "From the other series";
}

/** A row is too low for Plotly to find two ticks by itself. */
const endTicks = (values) => ({ tickvals: extent(values), ticktext: extent(values).map((value) => number(value, 4)) });

export async function componentsCard({ path, dataset, target, data, signal }, x) {
  const { components } = await read({ path: `${path}/predictions`, body: { target, x, data, components: true } }, signal);
  const parts = components.filter(({ values }, index) => index === 0 || values.some(Boolean));
  const share = 1 / parts.length;
  const traces = parts.map(({ name, values }, index) => ({
    name: label(partName(name)),
    x,
    y: values,
    yaxis: `y${index + 1}`,
    mode: x.length > MOST_MARKED ? "lines" : "lines+markers",
    line: { color: colour("accent"), width: 1.5 },
    hovertemplate: "%{y:,.6~r}",
  }));
  const top = (index) => 1 - (index + 0.25) * share;
  const layout = {
    showlegend: false,
    hovermode: "x unified",
    margin: { l: 8, r: 28, t: 4, b: 8 },
    xaxis: inputAxis(dataset.input, x, { anchor: `y${parts.length}` }),
    ...Object.fromEntries(parts.map(({ values }, index) =>
      [`yaxis${index + 1}`, axis("", { domain: [Math.max(0, 1 - (index + 1) * share), top(index)], ...endTicks(values) })])),
    annotations: traces.map(({ name }, index) =>
      ({ text: name, xref: "paper", yref: "paper", x: 0, y: top(index), yanchor: "bottom", showarrow: false, font: { color: colour("ink") } })),
  };
  const chart = await plot({ description: `The parts of the forecast of ${target}`, traces: () => traces, layout, size: "parts", signal });
  chart.style.height = `${60 + ROW_PIXELS * parts.length}px`;
  return card({ title: "What it is made of", detail: "These parts add up to the forecast." }, chart);
}
