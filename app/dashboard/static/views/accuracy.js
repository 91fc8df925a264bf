// A backtest of the whole table, shown as its report.
import { amend, link } from "../core/address.js";
import { read, send } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { save, saveRows, stemOf } from "../core/downloads.js";
import { count, moment } from "../core/format.js";
import { fullest } from "../core/observations.js";
import { horizonOf } from "../core/steps.js";
import { keysOf } from "../core/totals.js";
import { curl } from "../parts/curl.js";
import { button, field, form, horizonField, submit, textbox } from "../parts/forms.js";
import { follow, unfinished } from "../parts/job.js";
import { badge, card } from "../parts/layout.js";
import { empty, later } from "../parts/states.js";
import { table, versionColumn } from "../parts/table.js";
import { backtestOf, runNotice } from "./runs.js";

const WINDOWS = 3;
const MOST_LEVELS = 4;

/** It runs no script. Being of this origin lets the page fit the frame to it. */
function framed(page, signal) {
  const frame = h("iframe.report", { title: "The accuracy report", sandbox: "allow-same-origin", srcdoc: page });
  const observer = new ResizeObserver(([{ target }]) => (frame.style.height = `${target.offsetHeight + 2}px`));
  frame.addEventListener("load", () => {
    frame.contentDocument.documentElement.dataset.theme = document.documentElement.dataset.theme;
    observer.observe(frame.contentDocument.documentElement);
  });
  signal.addEventListener("abort", () => observer.disconnect());
  return frame;
}

async function outcome({ dataset, signal }, job) {
  const path = `backtests/${job.id}`;
  if (unfinished(job)) return follow(job, { path, title: "Forecasting the past again", unit: "rounds", signal });
  if (!job.result) return h("section.card", empty("The backtest did not finish", job.error?.message ?? "Run it again."));
  const [page, name] = [await (await send({ path: `${path}/report` }, signal)).text(), `${stemOf(dataset)}-accuracy`];
  const scores = job.result.outputs.map(({ output, keys, baseline, ...own }) => ({ output, ...own, naive_mae: baseline.mae, naive_wape: baseline.wape }));
  return [
    h("div.actions",
      button("Download the report", () => save(name, "html", new Blob([page], { type: "text/html" }))),
      button("Download CSV", () => saveRows(name, scores, dataset))),
    framed(page, signal),
    curl({ path: `${path}/report` }),
  ];
}

async function earlierReports({ path, dataset, signal }, shown) {
  const { items } = await read({ path: "backtests", query: { dataset_id: dataset.id } }, signal);
  const reports = items.filter(({ id, target }) => target === null && id !== shown?.id);
  return reports.length > 0 && card({ title: shown ? "Other reports" : "Earlier reports" }, table([
    { title: "Made", cell: (job) => h("a", { href: link(`${path}/accuracy`, { report: job.id }) }, moment(job.created_at, dataset.time_zone)) },
    { title: "Tested", cell: (job) => `${count(job.horizon, "step")} ahead, in ${count(job.windows, "round")}` },
    versionColumn(dataset),
    { title: "Status", cell: ({ status }) => badge(status, status), numeric: true },
  ], reports, { size: 5 }));
}

export async function accuracyTab(context) {
  const { dataset, asked, query } = context;
  const found = await backtestOf(context, query.report);
  const job = found?.target === null ? found : null;
  const steps = job?.horizon ?? Math.max(1, Math.min(await horizonOf(context), Math.floor(fullest(dataset).count / (2 * WINDOWS))));
  const keys = [...keysOf(dataset.outputs.filter(({ role }) => role === "value")).keys()];
  const by = keys.length ? [[], ...(keys.length > 1 ? keys.slice(0, MOST_LEVELS).map((key) => [key]) : [])] : undefined;
  const requestOf = (horizon, windows) => ({ path: "backtests", body: { dataset_id: dataset.id, ...asked, horizon, windows, by } });
  const start = async (values) => amend({ report: (await read(requestOf(Number(values.steps), Number(values.windows)))).id });
  const advice = "The last stretches of the table are forecast again, each from only what came before it, and compared with what happened.";
  return [
    canWrite() && form("toolbar", start,
      horizonField(steps, "steps"),
      field("Rounds", textbox("windows", job?.windows ?? WINDOWS, { type: "number", min: 1, max: 20, required: true })),
      submit("Make the report")),
    runNotice(context, query.report, job),
    job
      ? later("Loading the report…", () => outcome(context, job))
      : [h("section.card", empty("Can these forecasts be trusted?", advice)), canWrite() && curl(requestOf(steps, WINDOWS))],
    later("", () => earlierReports(context, job)),
  ];
}
