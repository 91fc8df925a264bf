// The curl line that repeats a request.
import { urlOf } from "../core/api.js";
import { h } from "../core/dom.js";
import { currentKey } from "../core/key.js";

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function curlLine(request) {
  return [
    `curl ${quote(urlOf(request))}`,
    request.method && `-X ${request.method}`,
    currentKey() && '-H "Authorization: Bearer $PAIRGP_KEY"',
    request.file && `-F ${quote(`file=@"${request.file.name.replace(/["\\]/g, "\\$&")}"`)}`,
    request.body && `-H 'Content-Type: application/json' -d ${quote(JSON.stringify(request.body))}`,
  ].filter(Boolean).join(" ");
}

export function curl(request) {
  const line = h("code", { tabindex: 0 }, curlLine(request));
  async function copy({ target }) {
    getSelection().selectAllChildren(line);
    try {
      await navigator.clipboard.writeText(line.textContent);
      target.textContent = "Copied";
    } catch {
      target.textContent = "Press Ctrl+C"; // Browsers offer the clipboard only on HTTPS and on this machine.
    }
    setTimeout(() => (target.textContent = "Copy"), 3000);
  }
  const button = h("button", { type: "button", onclick: copy, "aria-live": "polite" }, "Copy");
  return h("section.curl", { "aria-label": "The same from a terminal" }, line, button);
}
