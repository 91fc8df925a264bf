// A dataset's versions, and the way back to an earlier one.
import { refresh } from "../core/address.js";
import { read, send } from "../core/api.js";
import { canWrite } from "../core/caller.js";
import { h } from "../core/dom.js";
import { moment } from "../core/format.js";
import { button } from "../parts/forms.js";
import { card } from "../parts/layout.js";
import { table } from "../parts/table.js";

const MOST_VERSIONS = 200;

export async function versionsCard(dataset, signal) {
  const path = `datasets/${dataset.id}`;
  const { items, next_cursor: more } = await read({ path: `${path}/versions`, query: { limit: MOST_VERSIONS } }, signal);
  async function revert(version) {
    // Rows that came since the page was drawn would be undone too.
    const unseen = (await read({ path })).version - items[0].version;
    if (unseen && !confirm(`The dataset has changed since this page was drawn. Go back to version ${version} all the same?`)) return;
    await send({ path: `${path}/revert`, body: { version } });
    refresh();
  }
  function action({ version }) {
    if (version < items[0].version) return button(`Restore version ${version}`, () => revert(version), "quiet");
    return version > 1 && button("Undo", () => revert(version - 1));
  }
  const origin = ({ key, reverts_to: earlier }) => [key && `by ${key}`, earlier && `back to version ${earlier}`].filter(Boolean).join(" · ");
  const amount = (title, name) => ({ title, cell: (row) => row[name].toLocaleString("en"), numeric: true });
  const detail = `Each counts the readings that it touched. Going back makes a new version, so nothing is lost.${more ? ` These are the last ${MOST_VERSIONS}.` : ""}`;
  return card({ title: "Versions", detail }, table([
    { title: "Version", cell: ({ version }) => version },
    { title: "Made", cell: (row) => [row.created_at && moment(row.created_at, dataset.time_zone), h("small.below", origin(row))] },
    amount("New", "added"), amount("Changed", "changed"), amount("Withdrawn", "withdrawn"),
    { title: "", cell: (row) => canWrite() && action(row), numeric: true },
  ], items, { size: 5 }));
}
