// Takes a file, shows how it was read, and stores it once the user agrees.
import { go, link } from "../core/address.js";
import { read } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { startFit } from "../core/fits.js";
import { count, datasetName, summary } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { card, columns, heading, offer } from "../parts/layout.js";
import { failure, loading, notices } from "../parts/states.js";
import { previewTable, remedies, seriesChips, suggestions } from "./preview.js";
import { readingForm } from "./reading.js";

const RECENT_DATASETS = 50;
// A file cannot be part of an address, so it waits here for the upload view.
let chosenFile = null;

/** While it is shown, a file may be dropped anywhere on the page. With a `label` it is a button, and `onto` is a dataset's id. */
export function dropZone(signal, { label, onto } = {}) {
  function choose(file) {
    if (!file) return;
    chosenFile = file;
    go(link("upload", { onto }));
  }
  const input = h("input.unseen", { type: "file", onchange: () => choose(input.files[0]) });
  const zone = label
    ? h("label.button", input, label)
    : h("label.drop", input, h("strong", "Drop a file here, or ", h("u", "choose one")),
      h("span.muted", "CSV, Excel, Parquet or JSON, also zipped: a column for each series, or a column of series names"));
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name === "drop") choose(event.dataTransfer.files[0]);
    }, { signal });
  }
  return zone;
}

const SAMPLES = [
  ["A column for each series", "date,pump A,pump B\n2024-03-01,4.1,3.9\n2024-03-02,4.3,\n2024-03-03,4.6,4.4"],
  ["A column of series names", "unit,hours,wear\npump A,0,0.00\npump A,250,0.47\npump B,100,0.21"],
];

const pointsOf = ({ outputs }) => outputs.reduce((sum, output) => sum + output.count, 0);

/** The newest of the stored datasets that has the same input, and all of the file's series. */
async function continuedBy({ input, outputs }, signal) {
  const { items } = await read({ path: "datasets", query: { limit: RECENT_DATASETS } }, signal);
  return items.find((dataset) => {
    const names = new Set(dataset.outputs.map(({ name }) => name));
    return String(dataset.input.names) === String(input.names) && dataset.input.kind === input.kind && outputs.every(({ name }) => names.has(name));
  });
}

/** With `onto`, the rows are added to that dataset, and replace any readings that it has at their times. */
function review(file, onto, signal) {
  const [result, line, place] = [h("div.stack"), h("div"), { first: 0 }];
  const options = readingForm(tryReading);
  const requestOf = (query) =>
    ({ path: onto ? `datasets/${onto.id}/observations` : "datasets", query: { ...query, mode: onto && "replace" }, file });
  let [latest, lastReading] = [null, null];

  function actionsFor(query) {
    // Stored once, also if the fit is refused and tried again.
    let dataset = null;
    async function stored() {
      dataset ??= await read(requestOf(query));
      chosenFile = null;
      return dataset;
    }
    const open = async () => go(link(`datasets/${(await stored()).id}`));
    if (onto) return button("Add these rows", open, "primary");
    return [button("Choose settings", open), button("Forecast every series", async () => startFit(await stored()), "primary")];
  }

  async function account(query, reading) {
    const found = await read(requestOf({ ...query, dry_run: true }), reading);
    const earlier = !onto && (await continuedBy(found, reading));
    options.showGuesses((lastReading = found.reading));
    const detail = onto ? `${count(pointsOf(found) - pointsOf(onto), "new point")}. Stored readings at the same times are replaced.` : summary(found);
    return card({ title: "How it was read", detail, actions: actionsFor(query) },
      earlier && offer(`The dataset “${datasetName(earlier)}” has these series already. This file may continue it.`,
        h("a.button", { href: link("upload", { onto: earlier.id }) }, "Add to that dataset")),
      suggestions(found, options), notices(found.warnings), previewTable(found.reading, options, place), seriesChips(found.outputs));
  }

  async function tryReading() {
    latest?.abort();
    latest = new AbortController();
    const [query, focused] = [options.values(), document.activeElement.id];
    fill(result, h("section.card", loading("Reading the file…")));
    fill(line, curl(requestOf(query)));
    try {
      fill(result, await account(query, AbortSignal.any([signal, latest.signal])));
    } catch (error) {
      if (error.name === "AbortError") return;
      options.showAll();
      const detail = "Nothing was stored. Change a column's use or an option under “Correct the reading”, or choose another file.";
      fill(result, card({ title: "The file was not read", detail },
        failure(error, tryReading), remedies(error, options), lastReading && previewTable(lastReading, options, place)));
    }
    if (document.activeElement === document.body) document.getElementById(focused)?.focus();
  }

  tryReading();
  return columns([result, line], card({ title: "Correct the reading" }, options.element));
}

export async function uploadView({ query, signal }) {
  const onto = query.onto && (await read({ path: `datasets/${query.onto.replace(/\W/g, "_")}` }, signal));
  const trail = [["Datasets", link("")], ...(onto ? [[datasetName(onto), link(`datasets/${onto.id}`)]] : [])];
  const detail = "Nothing is stored until you have seen how the file was read.";
  if (chosenFile) {
    const another = dropZone(signal, { label: "Choose another file", onto: onto?.id });
    return [heading({ trail, title: onto ? `Add ${chosenFile.name}` : chosenFile.name, detail }, another), review(chosenFile, onto, signal)];
  }
  return [
    heading({ trail, title: onto ? "Add rows" : "Upload a table", detail }),
    dropZone(signal, { onto: onto?.id }),
    !onto && h("div.columns.even", SAMPLES.map(([title, text]) => card({ title }, h("pre", text)))),
  ];
}
