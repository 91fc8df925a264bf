// Makes a standing model with a fit's options.
import { go, link } from "../core/address.js";
import { read, readAll, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { stemOf } from "../core/downloads.js";
import { datasetName } from "../core/format.js";
import { horizonOf } from "../core/steps.js";
import { field, folded, form, submit, textbox } from "../parts/forms.js";

export const MODEL_NAME = "[A-Za-z0-9][A-Za-z0-9._\\-]{0,99}";

async function mayReplace(model, dataset) {
  if (model.dataset_id === dataset.id) return confirm(`Replace the settings of the standing model “${model.name}”?`);
  const other = datasetName(await read({ path: `datasets/${model.dataset_id}` }));
  return confirm(`The standing model “${model.name}” follows another dataset, “${other}”. Move it to this one, with its record and rules? To keep both, cancel and type another name.`);
}

export async function keepForm(context) {
  const { dataset, asked, targets } = context;
  async function keep({ name, steps }) {
    const namesake = (await readAll({ path: "models" })).find((model) => model.name === name);
    if (namesake && !(await mayReplace(namesake, dataset))) return;
    const headers = namesake ? { "If-Match": namesake.etag } : { "If-None-Match": "*" };
    const body = { dataset_id: dataset.id, ...asked, record: steps && { horizon: Number(steps) } };
    await send({ path: `models/${name}`, method: "PUT", body, headers });
    go(link("models", { name }));
  }
  const suggestion = stemOf(dataset).replace(/[^\w.-]+/g, "-").replace(/^[^a-z\d]+/i, "");
  return folded("Keep this forecast running",
    h("div.stack",
      h("p.muted", "A standing model follows the dataset as rows are added, refits by itself, records what it forecast, and can raise alerts."),
      form("toolbar", keep,
        field("Model's name", textbox("name", suggestion, { required: true, pattern: MODEL_NAME, title: "Letters, digits, dots and dashes" })),
        targets.length > 0 && field("Steps to record", textbox("steps", await horizonOf(context), { type: "number", min: 1, required: true })),
        submit("Make a standing model"))));
}
