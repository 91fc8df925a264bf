// The options that correct how a file is read.
import { fill, h } from "../core/dom.js";
import { OPTION_CHOICES, OPTION_LABELS } from "../core/words.js";
import { field, select, textbox } from "../parts/forms.js";

const LIST_OF = { input: "input", output: "output", value: "value", known: "known", past: "past", attribute: "attribute", event: "event", ignored: "ignore" };
const LISTS = [...Object.values(LIST_OF), "missing"];
const DEFAULTS = { gather: "Not at all", aggregate: "Automatic", absent: "Is missing", exact: "Have noise" };

/** `onchange` is called whenever an option changes. */
export function readingForm(onchange) {
  const named = (name, control, hint) => field(OPTION_LABELS[name], control, hint);
  const menu = (name) => named(name, select(name, [["", DEFAULTS[name] ?? "Automatic"], ...OPTION_CHOICES[name]]));
  const text = (name, attributes, hint) => named(name, textbox(name, "", { placeholder: "Automatic", ...attributes }), hint);
  const lines = (name, placeholder, hint) => named(name, h("textarea", { id: `field-${name}`, name, rows: 2, placeholder }), hint);
  const more = h("details", h("summary", "More options"), h("div.stack",
    menu("gather"), menu("aggregate"), menu("absent"), menu("exact"),
    lines("input", "Automatic", "One name on each line, here and below."),
    lines("output", "Automatic"), lines("value", "Automatic"), lines("known", "None"), lines("past", "None"),
    lines("attribute", "None"), lines("event", "None"), lines("ignore", "None"),
    text("header_row", { type: "number", min: 0 }, "0 if there is none."),
    menu("separator"), text("encoding")));
  const sheet = h("div", { hidden: true }, text("sheet", {}, "Its name, or its position from 1."));
  const element = h("form.stack", { onchange, onsubmit: (event) => event.preventDefault() },
    sheet, menu("layout"), menu("date_order"), menu("decimal"),
    lines("missing", "Such as -999", "One on each line. COLUMN=VALUE is for one column."),
    text("time_zone", {}, "Of times with no offset, such as Europe/Berlin."),
    more);
  const controls = element.elements;
  const listed = (name) => controls[name].value.split(/\r?\n/).filter(Boolean);
  const roleOf = (column) => Object.keys(LIST_OF).find((role) => listed(LIST_OF[role]).includes(column.name)) ?? column.role;

  return {
    element,
    /** As the user has set it, or else as it was guessed. */
    roleOf,
    showAll() {
      more.open = true;
      sheet.hidden = false;
    },
    values: () => Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, LISTS.includes(name) ? listed(name) : value])),
    set(values) {
      for (const [name, value] of Object.entries(values)) controls[name].value = value;
      more.open = true;
      onchange();
    },
    showGuesses(reading) {
      for (const name of ["layout", "date_order", "decimal", "separator"]) {
        const guess = !controls[name].value && OPTION_CHOICES[name].find(([value]) => value === reading[name]);
        controls[name].options[0].textContent = guess ? `${guess[1]} (detected)` : "Automatic";
      }
      for (const name of ["header_row", "encoding", "time_zone"]) controls[name].placeholder = reading[name] ?? "Automatic";
      sheet.hidden = reading.sheets.length < 2 && !controls.sheet.value;
      if (reading.sheets.length > 1 && !controls.sheet.options) fill(sheet, named("sheet", select("sheet", reading.sheets, reading.sheet)));
    },
    /** The columns that have that role already keep it, as a list of names replaces the guess. */
    assign(columns, changed, role) {
      const names = changed.map(({ name }) => name);
      const others = role === "ignored" ? listed("ignore") : columns.filter((one) => roleOf(one) === role).map(({ name }) => name);
      for (const list of Object.values(LIST_OF)) controls[list].value = listed(list).filter((name) => !names.includes(name)).join("\n");
      const chosen = new Set([...others, ...names]);
      if (role in LIST_OF) controls[LIST_OF[role]].value = columns.map(({ name }) => name).filter((name) => chosen.has(name)).join("\n");
      onchange();
    },
  };
}
