// What a file would do to a stored dataset: the readings that it adds and changes, and the series that it may misspell.
import { link } from "../core/address.js";
import { read } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, datasetName } from "../core/format.js";
import { column } from "../core/numbers.js";
import { field, select } from "../parts/forms.js";
import { figures, offer } from "../parts/layout.js";

const RECENT_DATASETS = 50;
const MOST_MENUS = 24;

export const additionRequest = (dataset, file, query) => ({ path: `datasets/${dataset.id}/observations`, query: { ...query, mode: "replace" }, file });

export const changeFigures = ({ added, changed, new_outputs: born }) => figures(
  ["New readings", added.toLocaleString("en")],
  ["Would change", changed.toLocaleString("en"), changed > added ? "more than are new: is this the right dataset?" : "stored readings, replaced by the file's"],
  ["New series", born.length.toLocaleString("en")]);

/** A menu for each series that is new in the file. `matches` holds the stored name that each was given. */
export function matchMenus(born, dataset, matches, onchange) {
  const names = [...new Set([...matches.keys(), ...born])].sort();
  function menu(name, index) {
    function choose({ target }) {
      if (target.value) matches.set(name, target.value);
      else matches.delete(name);
      onchange();
    }
    const choices = [["", "A new series"], ...column(dataset.outputs, "name")];
    return field(`“${name}” is`, select(`match-${index}`, choices, matches.get(name), { onchange: choose }));
  }
  return names.length > 0 && [
    h("p.muted", "The dataset has no series of these names. If one is misspelt, choose the series that it continues."),
    h("div.matches", names.slice(0, MOST_MENUS).map(menu)),
    names.length > MOST_MENUS && h("small", `The first ${MOST_MENUS} of ${names.length.toLocaleString("en")}. The others are added as new series.`),
  ];
}

/** Offers the newest dataset that has most of the file's series, if the file would add more readings to it than it changes. */
export async function continuationOffer({ input, outputs }, file, query, signal) {
  const { items } = await read({ path: "datasets", query: { limit: RECENT_DATASETS } }, signal);
  const dataset = items.find((stored) => {
    const names = new Set(column(stored.outputs, "name"));
    const shared = outputs.filter(({ name }) => names.has(name));
    return String(stored.input.names) === String(input.names) && stored.input.kind === input.kind && 2 * shared.length > outputs.length;
  });
  // A file that the dataset refuses does not continue it.
  const change = dataset && (await read(additionRequest(dataset, file, { ...query, dry_run: true }), signal).catch(() => null));
  return change?.added > change?.changed && offer(
    `This file may continue the dataset “${datasetName(dataset)}”. It would add ${count(change.added, "reading")} and change ${change.changed || "none"}.`,
    h("a.button", { href: link("upload", { onto: dataset.id }) }, "Add to that dataset"));
}
