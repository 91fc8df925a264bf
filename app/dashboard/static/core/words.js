// The service's messages speak of its fields and routes. The page has its own names for them.
import { lengthName, point } from "./format.js";
import { timeAt, zoneName } from "./zone.js";

export const OPTION_LABELS = {
  layout: "Layout", date_order: "Date order", decimal: "Decimal mark", missing: "Missing values", time_zone: "Time zone",
  input: "Input columns", output: "Key columns", key: "Key columns", value: "Value columns", known: "Drivers known ahead",
  past: "Drivers only observed", event: "Failure column", attribute: "Attributes", exact: "The readings", ignore: "Columns not used",
  header_row: "Header row", separator: "Separator",
  encoding: "Encoding", sheet: "Sheet", gather: "Gather rows by", aggregate: "Combine rows by", absent: "A step with no row",
};
export const OPTION_CHOICES = {
  layout: [["wide", "A column per series"], ["long", "A column of names"], ["transposed", "A row per series"], ["grid", "Months or hours across"]],
  date_order: [["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"]],
  decimal: [[".", "Point"], [",", "Comma"]],
  separator: [["comma", "Comma"], ["semicolon", "Semicolon"], ["tab", "Tab"], ["pipe", "Bar"], ["space", "Space"], ["aligned", "Aligned"]],
  gather: [["PT1H", "Hour"], ["P1D", "Day"], ["P1W", "Week"], ["P1M", "Month"]],
  aggregate: [["sum", "Sum"], ["mean", "Mean"], ["last", "Last value"], ["count", "Count"]],
  absent: [["zero", "Is zero"]],
  exact: [["true", "Are exact"]],
};
const LABELS = {
  ...OPTION_LABELS, horizon: "Steps ahead", threshold: "Limit", from: "From", to: "To", holidays: "Holidays", seasons: "Seasons",
  windows: "Rounds", fraction: "Share of points", every: "Add up over", by: "Total by", after: "For longer than", notify: "Webhook",
  name: "Name", lower: "Lowest value", upper: "Highest value", scales: "Lowest and highest value", future: "The scenario", pretrained: "Model",
  within: "Within", match: "Match", count: "How many",
};
const NAME = Object.keys(LABELS).join("|");
const quoted = (label) => `“${label}”`;

function setting(_, lead, names, rest = "") {
  const choices = new Map(OPTION_CHOICES[names]);
  const values = rest.replace(/'([^']*)'|\w+/g, (word, inner = word) => (choices.has(inner) ? quoted(choices.get(inner)) : word));
  return lead.replace(/the options? /, "") + names.replace(new RegExp(`\\b(${NAME})\\b`, "g"), (name) => quoted(LABELS[name])) + values;
}

const REWORDINGS = [
  [/ ?(?:Wait for it with|Create it with|Start another with)? ?(?:GET|PUT|POST) \/v1\S*[^.]*\.?/g, ""],
  [/Fit with "outliers": "keep" to use them/g, "To use them, fit with “Glitches” set to “Keep”"],
  [/Refit with `parent_fit_id`/g, "Press “Fit again”"],
  [/,? or raise PAIRGP_\w+/g, ", or ask whoever runs the service to raise the limit"],
  [/\s*Set model\.max_sources[^.]*\./g, ""],
  [/Input should be (less|greater) than or equal to -?1(?:0{20,}|e\+?100)(?:\.0)?/g, "That number is too large"],
  [/Input should be/g, "It must be"],
  [/(seasons: )give a positive number, or an ISO 8601 duration such as[^.]*/gi, "$1Type words such as weekly, or a number above zero"],
  [/give (?:a positive number, or an ISO 8601|a) duration such as[^.]*/gi, "Give a number above zero"],
  [/within (P[\dYMWDTHS.]*[YMWDHS])/g, (_, duration) => `within ${lengthName(duration)}`],
  [/Give a code such as/g, "Type a country's name, or a code such as"],
  [/ ?To send [^.]*, use mode=replace\./g, ""],
  [/ ?For an average, ask for forecasts with "combine": "mean"\./g, ""],
  [/ ?If it has ended, leave it out of `targets`\./g, " If it has ended, delete it on the dataset's page."],
  [/Give `x`, or a `step` such as P1D/g, "Add more rows, or add this file to a stored dataset"],
  [new RegExp(`(^|\\. )(?:model\\.|record\\.|crossing\\.|silent\\.|life\\.)?(${NAME})[\\w.*\\[\\]']*:`, "g"), (_, stop, name) => `${stop}${LABELS[name]}:`],
  [new RegExp(`(the options? |[Ss]et (?=\\w+_))((?:${NAME})(?:(?:, | or | and )(?:${NAME})\\b)*)\\b((?:, such as)? to (?:one of )?(?:'[^']*'(?:, )?)+|(?:, such as)? to \\w+(?: or \\w+)?)?`, "g"), setting],
  [/`(\w+)`/g, (_, name) => (Object.hasOwn(LABELS, name) ? quoted(LABELS[name]) : name)],
];

export const plain = (message) => REWORDINGS.reduce((text, [pattern, words]) => text.replace(pattern, words), message).trim();

/** An event's message gives its times in UTC, and a midnight as a plain date. */
export const onOwnClock = (message) =>
  (zoneName() === "UTC" ? message : message.replace(/(?<= (?:at|since|by|between|and) )(\d{4}-\d\d-\d\d)(?: (\d\d:\d\d) UTC)?/g,
    (_, day, clock = "00:00") => point(timeAt(Date.parse(`${day}T${clock}Z`)))));
