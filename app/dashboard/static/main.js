// Shows the view that the address names. A view is an async function that returns its nodes.
import { readAddress } from "./core/address.js";
import { identify } from "./core/caller.js";
import { fill, h } from "./core/dom.js";
import { useZone } from "./core/zone.js";
import { empty, failure, loading } from "./parts/states.js";
import { datasetView } from "./views/dataset.js";
import { fitView } from "./views/fit.js";
import { homeView } from "./views/home.js";
import { modelView } from "./views/model.js";
import { uploadView } from "./views/upload.js";

const VIEWS = new Map([["", homeView], ["upload", uploadView], ["datasets", datasetView], ["fits", fitView], ["models", modelView]]);
const SLOW_MILLISECONDS = 400;
const main = document.querySelector("main");
let visit = null;
let focused = "";

/** A control that caused a change gets the focus back once it is drawn again, so the keyboard can go on from there. */
function restoreFocus() {
  const control = focused && document.getElementById(focused);
  if (!control) return;
  focused = "";
  if ([main, document.body].includes(document.activeElement)) control.focus();
}

function unknownView() {
  return empty("There is no such page", "Check the address, or start from the list.", h("a.button", { href: "#/" }, "Datasets"));
}

async function show() {
  const first = !visit;
  visit?.abort();
  visit = new AbortController();
  const { signal } = visit;
  const { path: [name, id, tab], query } = readAddress();
  const cause = document.activeElement.id;
  const slow = setTimeout(() => signal.aborted || fill(main, loading("Loading…")), SLOW_MILLISECONDS);
  let content;
  useZone(null);
  try {
    await identify(signal);
    content = await (VIEWS.get(name) ?? unknownView)({ id, tab, query, signal });
  } catch (error) {
    content = h("section.card", failure(error, show));
  }
  clearTimeout(slow);
  if (signal.aborted) return;
  focused = cause;
  fill(main, content);
  document.title = [main.querySelector("h1")?.textContent, "pairgp"].filter(Boolean).join(" · ");
  if (!first) main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

new MutationObserver(restoreFocus).observe(main, { childList: true, subtree: true });
addEventListener("hashchange", show);
show();
