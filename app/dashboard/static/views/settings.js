// The form that starts a fit.
import { amend, note } from "../core/address.js";
import { h } from "../core/dom.js";
import { hasFailures, PRESETS, startFit } from "../core/fits.js";
import { column } from "../core/numbers.js";
import { countries, typedHolidays, typedSeasons } from "../core/typed.js";
import { field, form, select, submit, textbox } from "../parts/forms.js";

const ZONES = Intl.supportedValuesOf("timeZone");
const SEASON_WORDS = ["none", "daily", "weekly", "yearly", "daily and weekly", "weekly and yearly"];

/** Drivers are not forecast, so they are left out unless one is chosen already. */
export function seriesField(dataset, target, onchange) {
  const names = column(dataset.outputs.filter(({ name, role }) => role === "value" || name === target), "name");
  return field("Series", select("target", names, target, { onchange: (event) => onchange(event.target.value) }));
}

function modelOf({ preset, seasons, holidays = "", time_zone: zone, lower, upper, outliers }, bounded, areTimes) {
  const bounds = { lower: lower ? Number(lower) : undefined, upper: upper ? Number(upper) : undefined };
  return {
    ...(preset === "pretrained" ? { pretrained: true } : { preset }),
    seasons: typedSeasons(seasons, areTimes),
    holidays: typedHolidays(holidays),
    time_zone: zone?.trim() || undefined,
    scales: lower || upper ? { [bounded]: bounds } : undefined,
    outliers: outliers || undefined,
  };
}

export function fitForm(dataset, target, query) {
  const times = dataset.input.kind === "datetime";
  function start(values) {
    const alone = values.scope === "target";
    note(values);
    return startFit(dataset, { target, targets: alone ? [target] : undefined, model: modelOf(values, alone ? target : "*", times) });
  }
  const suggesting = (label, name, placeholder, values, hint) => [
    field(label, textbox(name, query[name], { placeholder, list: `${name}-list` }), hint),
    h("datalist", { id: `${name}-list` }, values.map((value) => h("option", { value }))),
  ];
  const bound = (name) => textbox(name, query[name], { type: "number", step: "any", placeholder: "None" });
  const scopes = [["all", hasFailures(dataset) ? "Each unit's time left" : "Every series"], ["target", "This series only"]];
  const element = form("stack", start,
    seriesField(dataset, target, () => amend(Object.fromEntries(new FormData(element)))),
    field("Forecast", select("scope", scopes, query.scope)),
    suggesting("Seasons", "seasons", "Found automatically", times ? SEASON_WORDS : ["none"],
      times ? "Such as weekly and yearly, or a number of steps." : `Lengths in the units of ${dataset.input.names[0]}, or none.`),
    times && suggesting("Holidays", "holidays", "None", [...countries().keys()].sort(), "A country, a region such as DE-BY, or dates."),
    times && suggesting("Time zone", "time_zone", dataset.time_zone ?? "UTC", ZONES),
    h("div.pair", field("Lowest value", bound("lower")), field("Highest value", bound("upper"))),
    h("div.pair",
      field("Glitches", select("outliers", [["", "Set aside"], ["keep", "Keep"]], query.outliers)),
      field("Model", select("preset", [...PRESETS], query.preset))),
    submit("Fit and forecast"));
  return element;
}
