// Draws with Plotly, which is loaded when the first chart needs it.
import { ApiError } from "../core/api.js";
import { h } from "../core/dom.js";
import { shorten } from "../core/format.js";

const CONFIG = {
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { filename: "pairgp", scale: 2 },
};
// On a phone the toolbar would cover the data.
const configOf = () => (matchMedia("(max-width: 600px), (pointer: coarse)").matches ? { ...CONFIG, displayModeBar: false } : CONFIG);
let loaded = null;

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads tags, entities and %{fields} in its texts. Every name from the data must pass through here. */
export const label = (name) => shorten(name, 40).replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`);

export const axis = (title, more) => ({
  title: { text: label(title), standoff: 10 },
  gridcolor: colour("grid"),
  zeroline: false,
  automargin: true,
  ticks: "outside",
  tickcolor: "transparent",
  tickformat: ",.12~g",
  ...more,
});

function loadPlotly() {
  loaded ??= new Promise((resolve, reject) => {
    function onerror() {
      loaded = null;
      reject(new ApiError(0, "The chart library did not load. Check that the service is running, then try again."));
    }
    document.head.append(h("script", { src: "static/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return loaded;
}

const theme = () => ({
  font: { family: colour("font"), size: 12, color: colour("muted") },
  margin: { l: 8, r: 28, t: 30, b: 8 },
  paper_bgcolor: colour("card"),
  plot_bgcolor: colour("card"),
  legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal", itemsizing: "constant" },
  hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line"), font: { color: colour("ink") }, namelength: -1 },
  modebar: { orientation: "v", bgcolor: colour("card"), color: colour("faint"), activecolor: colour("ink") },
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // A finger must be able to scroll the page.
});

/** `traces` is a function of the x range in view, or of nothing when all is in view. It is asked again after a zoom. */
export async function plot({ description, traces, layout, size = "regular", signal }) {
  const Plotly = await loadPlotly();
  signal.throwIfAborted();
  const element = h(`div.chart.${size}`, { role: "figure", "aria-label": description });

  function redraw(change) {
    if (!Object.keys(change).some((name) => /^xaxis\.(auto)?range/.test(name))) return;
    const { autorange, range } = element.layout.xaxis;
    Plotly.react(element, traces(autorange ? undefined : range), element.layout, configOf());
  }

  // The first call comes when the element has entered the page and has a size.
  const observer = new ResizeObserver(async () => {
    if (!element.offsetWidth) return;
    if (element.data) return Plotly.Plots.resize(element).catch(() => {});
    await Plotly.newPlot(element, traces(), { ...theme(), ...layout }, configOf());
    element.on?.("plotly_relayout", redraw);
  });
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
  return element;
}
