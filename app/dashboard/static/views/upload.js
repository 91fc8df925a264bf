// Takes a file, shows how it was read, and stores it once the user agrees.
import { go, link } from "../core/address.js";
import { read } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { startFit } from "../core/fits.js";
import { summary } from "../core/format.js";
import { curl } from "../parts/curl.js";
import { button } from "../parts/forms.js";
import { card, columns, heading } from "../parts/layout.js";
import { failure, loading, notices } from "../parts/states.js";
import { previewTable, readingForm } from "./reading.js";

// A file cannot be part of an address, so it waits here for the upload view.
let chosenFile = null;

function choose(file) {
  if (!file) return;
  chosenFile = file;
  go(link("upload"));
}

/** While it is shown, a file may be dropped anywhere on the page. */
export function dropZone(signal, file) {
  const input = h("input.unseen", { type: "file", onchange: () => choose(input.files[0]) });
  const zone = file
    ? h("label.button", input, "Choose another file")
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

function review(file, signal) {
  const [result, line] = [h("div.stack"), h("div")];
  const options = readingForm(tryReading);
  let latest = null;

  async function store(query) {
    const dataset = await read({ path: "datasets", query, file });
    chosenFile = null;
    return dataset;
  }

  function actionsFor(query) {
    // Stored once, also if the fit is refused and tried again.
    let dataset = null;
    const stored = async () => (dataset ??= await store(query));
    return [
      button("Choose settings", async () => go(link(`datasets/${(await stored()).id}`))),
      button("Forecast every series", async () => startFit(await stored()), "primary"),
    ];
  }

  async function tryReading() {
    latest?.abort();
    latest = new AbortController();
    const [query, focused] = [options.values(), document.activeElement.id];
    fill(result, h("section.card", loading("Reading the file…")));
    fill(line, curl({ path: "datasets", query, file }));
    try {
      const found = await read({ path: "datasets", query: { ...query, dry_run: true }, file }, AbortSignal.any([signal, latest.signal]));
      options.showGuesses(found.reading);
      fill(result, card({ title: "How it was read", detail: summary(found), actions: actionsFor(query) },
        notices(found.warnings), previewTable(found, options.assign)));
      if (document.activeElement === document.body) document.getElementById(focused)?.focus();
    } catch (error) {
      if (error.name === "AbortError") return;
      options.showAll();
      const detail = "Nothing was stored. Set an option under “Correct the reading”, or choose another file.";
      fill(result, card({ title: "The file was not read", detail }, failure(error, tryReading)));
    }
  }

  tryReading();
  return columns([result, line], card({ title: "Correct the reading" }, options.element));
}

export function uploadView({ signal }) {
  const trail = [["Datasets", link("")]];
  const detail = "Nothing is stored until you have seen how the file was read.";
  if (chosenFile) return [heading({ trail, title: chosenFile.name, detail }, dropZone(signal, chosenFile)), review(chosenFile, signal)];
  return [
    heading({ trail, title: "Upload a table", detail }),
    dropZone(signal),
    h("div.columns.even", SAMPLES.map(([title, text]) => card({ title }, h("pre", text)))),
  ];
}
