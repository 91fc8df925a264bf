// Takes a file, shows how it was read, and stores it once the user agrees.
import { go, link } from "../core/address.js";
import { read } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { fill, h } from "../core/dom.js";
import { hasFailures, startFit } from "../core/fits.js";
import { count, datasetName, summary } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { afterClick, button } from "../parts/forms.js";
import { card, columns, heading } from "../parts/layout.js";
import { empty, failure, loading, notices } from "../parts/states.js";
import { additionRequest, changeFigures, continuationOffer, matchMenus } from "./adding.js";
import { previewTable, remedies, seriesChips, suggestions } from "./preview.js";
import { readingForm } from "./reading.js";

// A file cannot be part of an address, so it waits here for the upload view.
let chosenFile = null;

/** While it is shown, a file may be dropped anywhere on the page. With a `label` it is a button.
 * `onto` is the id of a dataset to add to, and `model` the name of a standing model to return to. */
export function dropZone(signal, { label, onto, model } = {}) {
  if (!canWrite()) return null;
  function choose(file) {
    if (!file) return;
    chosenFile = file;
    go(link("upload", { onto, model }));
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

/** With `onto`, the rows are added to that dataset, and the page then goes to `origin`. */
function review(file, onto, origin, signal) {
  const [result, line, place, matches] = [h("div.stack"), h("div"), { first: 0 }, new Map()];
  const options = readingForm(() => {
    matches.clear(); // Other options may give other names.
    tryReading();
  });
  const requestOf = (more) => {
    const query = { ...options.values(), ...more };
    return onto ? additionRequest(onto, file, { ...query, match: [...matches].map((names) => names.join("=")) }) : { path: "datasets", query, file };
  };
  let [latest, lastReading, shown, dataset] = [null, null, null, null];

  /** Stored once, also if the fit is refused and tried again. */
  async function stored() {
    dataset ??= await read(requestOf());
    chosenFile = null;
    return dataset;
  }

  async function add() {
    // An option may have changed since the counts were shown.
    const request = requestOf({ dry_run: true });
    const { changed } = JSON.stringify(request.query) === shown.query ? shown.found : await read(request);
    if (changed && !confirm(`This replaces ${count(changed, "stored reading")} of “${datasetName(onto)}” with other values. Go on?`)) return;
    await stored();
    go(origin);
  }

  function actionsFor(found) {
    if (onto) return button("Add these rows", add, found.changed > found.added ? "plain" : "primary");
    return [
      button("Choose settings", async () => go(link(`datasets/${(await stored()).id}`))),
      button(hasFailures(found) ? "Estimate the time left" : "Forecast every series", async () => startFit(await stored()), "primary"),
    ];
  }

  async function account(reading) {
    const request = requestOf({ dry_run: true });
    const found = await read(request, reading);
    const continuation = !onto && (await continuationOffer(found, file, options.values(), reading));
    shown = { query: JSON.stringify(request.query), found };
    options.showGuesses((lastReading = found.reading));
    return card({ title: "How it was read", detail: !onto && summary(found), actions: actionsFor(found) },
      onto && [changeFigures(found), matchMenus(found.new_outputs, onto, matches, tryReading)], continuation,
      suggestions(found, options), notices(found.warnings.filter(({ code }) => code !== "outputs_added")),
      previewTable(found.reading, options, place), !onto && seriesChips(found.outputs));
  }

  function unreadCard(error) {
    options.showAll();
    const detail = "Nothing was stored. Change a column's use or an option under “Correct the reading”, or choose another file.";
    return card({ title: "The file was not read", detail },
      failure(error, tryReading), remedies(error, options), matches.size > 0 && matchMenus([], onto, matches, tryReading),
      lastReading && previewTable(lastReading, options, place));
  }

  async function tryReading() {
    latest?.abort();
    latest = new AbortController();
    const [reading, focused] = [AbortSignal.any([signal, latest.signal]), document.activeElement.id];
    await afterClick();
    if (reading.aborted) return;
    fill(result, h("section.card", loading("Reading the file…")));
    fill(line, curl(requestOf()));
    const content = await account(reading).catch((error) => reading.aborted || unreadCard(error));
    await afterClick();
    if (reading.aborted) return;
    fill(result, content);
    if (document.activeElement === document.body) document.getElementById(focused)?.focus();
  }

  tryReading();
  return columns([result, line], card({ title: "Correct the reading" }, options.element));
}

export async function uploadView({ query, signal }) {
  if (!canWrite()) return empty("This key may only read", "To upload a table, press “Forget key” and enter one that may write.");
  const onto = query.onto && (await read({ path: `datasets/${query.onto.replace(/\W/g, "_")}` }, signal));
  const origin = onto && (query.model ? [query.model, link("models", { name: query.model })] : [datasetName(onto), link(`datasets/${onto.id}`)]);
  const [trail, destination] = [[["Datasets", link("")], ...(onto ? [origin] : [])], { onto: onto?.id, model: query.model }];
  const detail = "Nothing is stored until you have seen how the file was read.";
  if (chosenFile) {
    const another = dropZone(signal, { label: "Choose another file", ...destination });
    return [heading({ trail, title: onto ? `Add ${chosenFile.name}` : chosenFile.name, detail }, another), review(chosenFile, onto, origin?.[1], signal)];
  }
  return [
    heading({ trail, title: onto ? "Add rows" : "Upload a table", detail }),
    dropZone(signal, destination),
    !onto && h("div.columns.even", SAMPLES.map(([title, text]) => card({ title }, h("pre", text)))),
  ];
}
