// A table that draws one page at a time, so that thousands of rows cost nothing.
import { fill, h } from "../core/dom.js";
import { inputName, number, point } from "../core/format.js";

/** A column is {title, cell: row => content, numeric}. This one shows a numeric field. */
export const numeric = (title, name) => ({ title, cell: (row) => number(row[name]), numeric: true });

/** With `nameOf`, a long table can be searched by name. */
export function table(columns, rows, { size = 10, nameOf } = {}) {
  const [body, place] = [h("tbody"), h("span.muted", { role: "status" })];
  const style = (column) => ({ class: column.numeric && "numeric" });
  let [found, start] = [rows, 0];

  function draw(from) {
    start = from;
    const page = found.slice(start, start + size);
    fill(body, page.map((row) => h("tr", columns.map((column) => h("td", style(column), column.cell(row))))));
    const range = `${start + 1}–${start + page.length} of ${found.length.toLocaleString("en")}`;
    place.textContent = page.length ? range : "No name matches. Try fewer letters.";
    previous.disabled = start === 0;
    next.disabled = start + size >= found.length;
  }

  function oninput({ target }) {
    found = rows.filter((row) => nameOf(row).toLowerCase().includes(target.value.toLowerCase()));
    draw(0);
  }

  const previous = h("button.quiet", { type: "button", onclick: () => draw(start - size) }, "Previous");
  const next = h("button.quiet", { type: "button", onclick: () => draw(start + size) }, "Next");
  const head = h("thead", h("tr", columns.map((column) => h("th", { scope: "col", ...style(column) }, column.title))));
  const long = rows.length > size;
  draw(0);
  return h("div.table",
    long && nameOf && h("input", { type: "search", placeholder: "Find by name", "aria-label": "Find by name", oninput }),
    h("div.scroll", h("table", head, body)),
    long && h("div.pager", place, previous, next));
}

export const forecastTable = (input, rows) => table([
  { title: inputName(input), cell: ({ x }) => point(x) },
  numeric("Forecast", "mean"), numeric("Lower", "lower"), numeric("Upper", "upper"),
], rows);

/** The column that says which of the dataset's versions a fit or a backtest saw. */
export const versionColumn = (dataset) =>
  ({ title: "Data", cell: ({ dataset_version: version }) => (version < dataset.version ? `Version ${version}` : "Latest") });
