// The pieces that every view is made of.
import { h } from "../core/dom.js";

/** `trail` holds [label, address] for each page above this one. */
export const heading = ({ trail = [], title, detail }, ...actions) =>
  h("header.heading",
    h("div",
      trail.length > 0 && h("nav.trail", { "aria-label": "Breadcrumb" }, trail.map(([label, href]) => h("a", { href }, label))),
      h("h1", title),
      detail && h("p.muted", detail)),
    h("div.actions", actions));

export const card = ({ title, detail, actions }, ...children) =>
  h("section.card.stack",
    h("header", h("div", h("h2", title), detail && h("p.muted", detail)), actions && h("div.actions", actions)),
    children);

export const columns = (wide, narrow) => h("div.columns", h("div.stack", wide), h("div.stack", narrow));

/** Each figure is [label, value, note]. */
export const figures = (...all) =>
  h("dl.figures", all.map(([label, value, note]) => h("div", h("dt", label), h("dd", value), note && h("dd.note", note))));

export const badge = (text, tone) => h(`span.badge.${tone}`, text);

export const meter = (share, tone = "positive") =>
  h(`span.meter.${tone}`, { "aria-hidden": "true" }, h("span", { style: `width: ${100 * Math.min(1, share)}%` }));

/** Something that the user may well want, with the buttons that do it. */
export const offer = (text, ...actions) => h("div.offer", h("p", text), h("div.actions", actions));
