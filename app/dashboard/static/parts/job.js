// Follows a fit or a backtest until it ends.
import { refresh } from "../core/address.js";
import { read } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { failure } from "./states.js";

export const unfinished = (job) => ["queued", "running"].includes(job.status);

function describe({ status, progress }, unit) {
  if (status === "queued") return "Waiting for a worker. If this lasts, check that one is running.";
  if (!progress?.total || progress.done === progress.total) return "Working…";
  return `${progress.done.toLocaleString("en")} of ${progress.total.toLocaleString("en")} ${unit} done`;
}

/** The progress panel. The view is drawn again when the job has ended. */
export function follow(job, { path, title, unit, signal }, ...actions) {
  const [bar, words] = [h("progress", { "aria-label": title }), h("p", { role: "status" })];
  async function poll() {
    while (unfinished(job)) {
      words.textContent = describe(job, unit);
      if (job.progress?.done) bar.value = job.progress.done / job.progress.total;
      job = await read({ path, query: { wait: 0.5 } }, signal);
    }
  }
  const advice = h("small", "You can leave this page. The work goes on, and this address will show the result.");
  const panel = h("section.card", h("div.state", h("h3", title), bar, words, advice, h("div.actions", actions)));
  poll().then(refresh, (error) => signal.aborted || fill(panel, failure(error, refresh)));
  return panel;
}
