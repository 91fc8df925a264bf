// A list of fits, each with something to do to it.
import { link } from "../core/address.js";
import { h } from "../core/dom.js";
import { coverage, PRESETS, seasonWords, settingWords } from "../core/fits.js";
import { moment } from "../core/format.js";
import { badge } from "../parts/layout.js";
import { table, versionColumn } from "../parts/table.js";

/** `actionOf` gives a fit's button, and `statusOf` its badge. */
export function fitTable(dataset, fits, actionOf, statusOf = ({ status }) => badge(status, status)) {
  const settings = (fit) => [seasonWords(fit), ...settingWords(fit).filter((words) => words !== PRESETS.get("paper"))].join(" · ");
  return table([
    { title: "Started", cell: (fit) => h("a", { href: link(`fits/${fit.id}`) }, moment(fit.created_at, dataset.time_zone)) },
    { title: "Series", cell: coverage },
    { title: "Model", cell: (fit) => [PRESETS.get(fit.model.preset), h("small.below", settings(fit))] },
    versionColumn(dataset),
    { title: "Status", cell: statusOf },
    { title: "", cell: actionOf, numeric: true },
  ], fits, { size: 5 });
}
