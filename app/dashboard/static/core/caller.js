// Whose key the page is using, and what that key may do.
import { read } from "./api.js";
import { fill, h } from "./dom.js";
import { currentKey } from "./key.js";

let caller = null;

export const canWrite = () => caller?.role === "write";

/** Asks the service once for each key, and shows its name and team in the header. */
export async function identify(signal) {
  if (caller?.secret === currentKey()) return;
  const label = document.getElementById("caller");
  label.hidden = true;
  caller = { ...(await read({ path: "whoami" }, signal)), secret: currentKey() };
  label.hidden = !caller.key;
  fill(label, h("strong", caller.key), ` · team ${caller.team}`, !canWrite() && " · read only");
  document.getElementById("upload").hidden = !canWrite();
}
