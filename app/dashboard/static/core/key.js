// The API key, which lasts as long as the browser tab.
import { refresh } from "./address.js";

const ITEM = "pairgp-key";
const dialog = document.getElementById("key-dialog");
const forget = document.getElementById("forget-key");
let asking = null;

export const currentKey = () => sessionStorage.getItem(ITEM);

/** Resolves to whether a key was given. Calls that are refused together share one question. */
export function askForKey(reason) {
  asking ??= new Promise((resolve) => {
    const form = dialog.querySelector("form");
    document.getElementById("key-reason").textContent = `${reason} It is kept until you close this tab.`;
    dialog.returnValue = "";
    dialog.onclose = () => {
      const given = dialog.returnValue === "use";
      if (given) sessionStorage.setItem(ITEM, form.elements.key.value.trim());
      forget.hidden = !currentKey();
      form.reset();
      asking = null;
      resolve(given);
    };
    dialog.showModal();
  });
  return asking;
}

forget.hidden = !currentKey();
forget.addEventListener("click", () => {
  sessionStorage.removeItem(ITEM);
  forget.hidden = true;
  refresh();
});
