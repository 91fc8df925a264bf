// What the tabs that run backtests share.
import { readIfThere } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { moment } from "../core/format.js";
import { notices } from "../parts/states.js";

/** The dataset's backtest of that id. Null if there is none, as when it was deleted. */
export async function backtestOf({ dataset, signal }, id) {
  const job = id && (await readIfThere({ path: `backtests/${id.replace(/\W/g, "_")}` }, signal));
  return job && job.dataset_id === dataset.id ? job : null;
}

/** Says so if the backtest that the address names by `id` is gone, or is of older data. */
export function runNotice({ dataset }, id, job) {
  const remedy = canWrite() ? " Run it again." : "";
  if (id && !job) return notices([{ message: `The backtest in this address is not there any more.${remedy}` }]);
  return job?.dataset_version < dataset.version && notices([{
    message: `This is of older data: version ${job.dataset_version} of ${dataset.version}, tested ${moment(job.created_at, dataset.time_zone)}. It has not seen what changed since.${remedy}`,
  }]);
}
