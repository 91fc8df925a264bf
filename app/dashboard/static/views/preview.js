// The first rows of a file with a menu for each column, and what else might be made of them.
import { fill, h } from "../core/dom.js";
import { count, ROLE_NAMES } from "../core/format.js";
import { button, select } from "../parts/forms.js";
import { offer } from "../parts/layout.js";

const PAGE = 40;
const MOST_NAMED = 12;
const ROLES = [["input", "Input"], ["value", "Values"], ["output", "Key"], ["known", "Driver, known ahead"], ["past", "Driver, observed"],
  ["attribute", "Attribute"], ["event", "Failure"], ["ignored", "Not used"]];

/** `place.first` is the first column in view. It is the caller's, so that it outlasts a correction. */
export function previewTable({ columns, preview, rows, skipped_count: skipped, date_format: dates }, options, place) {
  const holder = h("div.table");
  function head(column, index) {
    const [role, onchange] = [options.roleOf(column), ({ target }) => options.assign(columns, [column], target.value)];
    const roles = column.role === "noise_sd" ? [["noise_sd", "Known error"], ...ROLES] : ROLES;
    return h("th", { scope: "col", class: role }, h("div", column.name),
      select(`role-${index}`, roles, role, { onchange, "aria-label": `Use of the column ${column.name}` }));
  }
  function draw(first) {
    place.first = first;
    const shown = columns.slice(first, first + PAGE);
    const roles = shown.map(options.roleOf);
    const line = ({ row, cells }) => h("tr", h("td.ignored", row), roles.map((role, index) => h("td", { class: role }, cells[first + index])));
    const turn = (title, to) => h("button.quiet", { type: "button", disabled: to < 0 || to >= columns.length, onclick: () => draw(to) }, title);
    fill(holder,
      h("div.scroll", h("table.preview",
        h("thead", h("tr", h("th", { scope: "col" }, "Row"), shown.map((column, index) => head(column, first + index)))),
        h("tbody", preview.map(line)))),
      columns.length > PAGE && h("div.pager", h("span.muted", `Columns ${first + 1}–${first + shown.length} of ${columns.length.toLocaleString("en")}`),
        turn("Earlier columns", first - PAGE), turn("Later columns", first + PAGE)));
  }
  draw(place.first < columns.length ? place.first : 0);
  const facts = [`The first ${preview.length} of ${count(rows, "row")}`, skipped > 0 && `${count(skipped, "row")} skipped`, dates && `dates read as ${dates}`];
  return [holder, h("small", facts.filter(Boolean).join(" · "))];
}

export function seriesChips(outputs) {
  const chip = ({ name, role, count: points }) => h("li", name, " ", h("span.muted", role === "value" ? count(points, "point") : ROLE_NAMES[role].toLowerCase()));
  return h("ul.chips", { "aria-label": "Series" },
    outputs.slice(0, MOST_NAMED).map(chip),
    outputs.length > MOST_NAMED && h("li", `and ${(outputs.length - MOST_NAMED).toLocaleString("en")} more`));
}

const dailyButton = (label, options, aggregate) => button(label, () => options.set({ gather: "P1D", aggregate, absent: "zero" }));

export function suggestions({ reading: { columns }, warnings, input }, options) {
  const [ahead, codes] = [columns.filter((column) => column.runs_ahead), warnings.map(({ code }) => code)];
  const names = ahead.map(({ name }) => `“${name}”`).join(", ");
  return [
    ahead.length > 0 && offer(`There are later rows of ${names} than of the values, as with prices or promotions that are planned.`,
      button("Use as drivers", () => options.assign(columns, ahead, "known"))),
    codes.some((code) => ["inputs_repeat", "looks_like_sales"].includes(code)) && offer("Some rows repeat, or look like single sales.",
      codes.includes("inputs_repeat") && button("Add up rows that repeat", () => options.set({ aggregate: "sum" })),
      input.kind === "datetime" && dailyButton("Add up each day", options, "sum")),
    codes.includes("zeros_look_absent") && offer("Many steps have no row.", button("Take them for zero", () => options.set({ absent: "zero" }))),
  ];
}

/** For a refusal that one button mends. */
export const remedies = ({ message }, options) =>
  /aggregate to count/.test(message) && h("div.actions", dailyButton("Count the rows of each day", options, "count"));
