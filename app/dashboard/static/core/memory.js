// What was last chosen on each tab of a fit, so that a change of tab or series loses nothing. It lasts as long as the browser tab.
import { link } from "./address.js";

const itemOf = (path) => `pairgp-${path}`;
const recall = (path) => JSON.parse(sessionStorage.getItem(itemOf(path))) ?? { shared: {}, tabs: {}, runs: [] };

export function remember(path, tab, { target, horizon, threshold, direction, within, run, edits, scope, total, ...own }) {
  const { shared, tabs, runs } = recall(path);
  const given = Object.entries({ horizon, threshold, direction, within }).filter(([, value]) => value !== undefined);
  const kept = {
    shared: { ...shared, ...Object.fromEntries(given) },
    tabs: { ...tabs, [tab]: tab === "backtest" ? {} : own },
    // A backtest belongs to one series, and its form is filled from it. A scenario, and a total that was opened, are not kept.
    runs: run ? [...new Map(runs).set(target, run)] : runs,
  };
  sessionStorage.setItem(itemOf(path), JSON.stringify(kept));
}

/** The address of a tab as it was left, for the series `target`. */
export function tabAddress(path, tab, target, changes) {
  const { shared, tabs, runs } = recall(path);
  const run = tab === "backtest" ? new Map(runs).get(target) : undefined;
  return link(`${path}/${tab}`, { target, ...shared, ...tabs[tab], run, ...changes });
}
