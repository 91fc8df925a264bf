// Empty, loading and failed states. Each says what to do next.
import { fill, h } from "../core/dom.js";
import { plain } from "../core/words.js";

export const loading = (text) => h("div.state.loading", { role: "status" }, h("span.spinner"), h("p", text));

export const empty = (title, advice, ...actions) =>
  h("div.state", h("h3", title), h("p", plain(advice)), actions.length > 0 && h("div.actions", actions));

export const notices = (warnings) =>
  warnings.length > 0 && h("ul.notices", [...new Set(warnings.map(({ message }) => plain(message)))].map((text) => h("li", text)));

function remedy(error, retry) {
  if (error.status === 404) return h("a.button", { href: "#/" }, "Back to the datasets");
  // Sending the same again cannot mend these; their message names what to change.
  return ![400, 403, 412, 413, 422].includes(error.status) && h("button", { type: "button", onclick: retry }, "Try again");
}

export function failure(error, retry) {
  if (error.name === "AbortError") return null;
  if (error.status === undefined) console.error(error);
  return h("div.failure", { role: "alert" }, h("p", plain(error.message)), remedy(error, retry));
}

/** Stands in for what `build` resolves to. With no `text`, nothing shows meanwhile. */
export function later(text, build) {
  const holder = h("div.stack");
  async function run() {
    fill(holder, text && loading(text));
    try {
      fill(holder, await build());
    } catch (error) {
      fill(holder, failure(error, run));
    }
  }
  run();
  return holder;
}

/** Runs `work` for a control, once at a time. A failure, or an element that `work` resolves to, is shown below the control's group. */
export async function attempt(control, work) {
  if (control.ariaBusy) return;
  const group = control.closest("form, header, .table, .actions") ?? control;
  if (group.nextElementSibling?.matches(".outcome")) group.nextElementSibling.remove();
  control.ariaBusy = "true";
  const outcome = await (async () => work())().catch((error) => failure(error, () => attempt(control, work)));
  control.ariaBusy = null;
  if (!(outcome instanceof Element)) return;
  outcome.classList.add("outcome");
  group.insertAdjacentElement("afterend", outcome); // A form's `after` would be its input of that name.
}
