// The account of how a file was read, and the options that correct it.
import { h } from "../core/dom.js";
import { count } from "../core/format.js";
import { field, select, textbox } from "../parts/forms.js";

const MOST_COLUMNS = 40;
const MOST_NAMED = 12;
const LISTS = ["input", "output", "value", "known", "past", "missing"];
const ROLES = [["input", "Input"], ["value", "Values"], ["output", "Names"], ["known", "Driver, known ahead"], ["past", "Driver, observed"], ["ignored", "Not used"]];
const CHOICES = {
  layout: [["wide", "A column per series"], ["long", "A column of names"], ["transposed", "A row per series"], ["grid", "Months or hours across"]],
  date_order: [["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"]],
  decimal: [[".", "Point"], [",", "Comma"]],
  separator: [["comma", "Comma"], ["semicolon", "Semicolon"], ["tab", "Tab"], ["pipe", "Bar"], ["space", "Space"], ["aligned", "Aligned"]],
};

/** `onchange` is called whenever an option changes. */
export function readingForm(onchange) {
  const menu = (name) => select(name, [["", "Automatic"], ...CHOICES[name]]);
  const text = (name, attributes) => textbox(name, "", { placeholder: "Automatic", ...attributes });
  const lines = (name, placeholder = "Automatic") => h("textarea", { id: `field-${name}`, name, rows: 2, placeholder });
  const more = h("details", h("summary", "More options"), h("div.stack",
    field("Input columns", lines("input"), "One name on each line, here and below."),
    field("Column of series names", lines("output")),
    field("Value columns", lines("value")),
    field("Drivers known ahead", lines("known", "None")),
    field("Drivers only observed", lines("past", "None")),
    field("Header row", text("header_row", { type: "number", min: 0 }), "0 if there is none."),
    field("Separator", menu("separator")),
    field("Encoding", text("encoding")),
    field("Sheet", text("sheet", { list: "sheets" })),
    h("datalist", { id: "sheets" })));
  const element = h("form.stack", { onchange, onsubmit: (event) => event.preventDefault() },
    field("Layout", menu("layout")),
    field("Date order", menu("date_order")),
    field("Decimal mark", menu("decimal")),
    field("Missing values", lines("missing", "Such as -999"), "One on each line. COLUMN=VALUE is for one column."),
    field("Time zone", text("time_zone"), "Of times with no offset, such as Europe/Berlin."),
    more);
  const controls = element.elements;

  return {
    element,
    showAll: () => (more.open = true),
    values: () => Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, LISTS.includes(name) ? value.split(/\r?\n/) : value])),
    showGuesses(reading) {
      for (const [name, choices] of Object.entries(CHOICES)) {
        const guess = !controls[name].value && choices.find(([value]) => value === reading[name]);
        controls[name].options[0].textContent = guess ? `${guess[1]} (detected)` : "Automatic";
      }
      for (const name of ["header_row", "encoding", "sheet", "time_zone"]) controls[name].placeholder = reading[name] ?? "Automatic";
      more.querySelector("datalist").replaceChildren(...reading.sheets.map((value) => h("option", { value })));
      if (reading.sheets.length > 1) more.open = true;
    },
    assign(columns, changed, role) {
      const roleOf = (column) => (column === changed ? role : column.role);
      for (const name of [changed.role, role].filter((one) => LISTS.includes(one))) {
        controls[name].value = columns.filter((column) => roleOf(column) === name).map((column) => column.name).join("\n");
      }
      onchange();
    },
  };
}

export function previewTable({ reading, outputs }, assign) {
  const { columns, preview, rows, skipped_count: skipped, date_format: dates } = reading;
  function head(column, index) {
    const roles = column.role === "noise_sd" ? [["noise_sd", "Known error"], ...ROLES] : ROLES;
    const onchange = ({ target }) => assign(columns, column, target.value);
    return h("th", { scope: "col", class: column.role }, h("div", column.name),
      select(`role-${index}`, roles, column.role, { onchange, "aria-label": `Use of the column ${column.name}` }));
  }
  const line = ({ row, cells }) =>
    h("tr", h("td.ignored", row), cells.slice(0, MOST_COLUMNS).map((cell, index) => h("td", { class: columns[index].role }, cell)));
  const facts = [
    `The first ${preview.length} of ${count(rows, "row")}`,
    columns.length > MOST_COLUMNS && `the first ${MOST_COLUMNS} of ${count(columns.length, "column")}`,
    skipped > 0 && `${count(skipped, "row")} skipped`,
    dates && `dates read as ${dates}`,
  ];
  return [
    h("div.scroll", h("table.preview",
      h("thead", h("tr", h("th", { scope: "col" }, "Row"), columns.slice(0, MOST_COLUMNS).map(head))),
      h("tbody", preview.map(line)))),
    h("small", facts.filter(Boolean).join(" · ")),
    h("ul.chips", { "aria-label": "Series" },
      outputs.slice(0, MOST_NAMED).map((output) => h("li", output.name, " ", h("span.muted", count(output.count, "point")))),
      outputs.length > MOST_NAMED && h("li", `and ${(outputs.length - MOST_NAMED).toLocaleString("en")} more`)),
  ];
}
