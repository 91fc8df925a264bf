// Light or dark. A plain script in the head, so that the page never flashes in the other colours.
{
  const ITEM = "pairgp-theme";
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (localStorage.getItem(ITEM) ?? (system.matches ? "dark" : "light")) === "dark";

  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    document.getElementById("theme")?.setAttribute("aria-pressed", isDark());
    // Plotly's charts and the report's frame hold their colours, so their view is drawn again.
    if (document.querySelector(".chart, .report")) dispatchEvent(new Event("hashchange"));
  };

  apply();
  system.addEventListener("change", apply);
  addEventListener("DOMContentLoaded", () => {
    const toggle = document.getElementById("theme");
    toggle.setAttribute("aria-pressed", isDark());
    toggle.addEventListener("click", () => {
      localStorage.setItem(ITEM, isDark() ? "light" : "dark");
      apply();
    });
  });
}
