// Series on a circle, with a line for each linked pair. Plain SVG, so that each series is a link.
import { svg } from "../core/dom.js";
import { shorten } from "../core/format.js";

const RADIUS = 135;

/** The first of `names` is the target. */
export function network(names, edges, addressOf) {
  const angles = new Map(names.map((name, index) => [name, (2 * Math.PI * index) / names.length - Math.PI / 2]));
  const at = (name, radius = RADIUS) => [radius * Math.cos(angles.get(name)), radius * Math.sin(angles.get(name))];
  const touchesTarget = (edge) => [edge.source, edge.target].includes(names[0]);

  function line(edge) {
    const { source, target, correlation } = edge;
    const [from, to] = [at(source), at(target)];
    const bend = from.map((value, index) => (value + to[index]) / 5);
    const style = `edge ${correlation < 0 ? "negative" : "positive"} ${touchesTarget(edge) ? "own" : ""}`;
    return svg("path", { d: `M${from} Q${bend} ${to}`, class: style, "stroke-width": 0.6 + 3 * correlation ** 2 },
      svg("title", `${source} and ${target}: correlation ${correlation.toFixed(2)}`));
  }

  function node(name, index) {
    const [[cx, cy], [x, y]] = [at(name), at(name, RADIUS + 16)];
    const anchor = Math.abs(x) < 10 ? "middle" : x > 0 ? "start" : "end";
    return svg("a", { href: addressOf(name), class: index ? "node" : "node own", "aria-label": name },
      svg("title", name),
      svg("circle", { cx, cy, r: index ? 5.5 : 8 }),
      svg("text", { x, y: anchor === "middle" ? 1.04 * y : y, dy: "0.35em", "text-anchor": anchor }, shorten(name, 12)));
  }

  const shown = edges.filter(({ source, target }) => angles.has(source) && angles.has(target));
  shown.sort((one, other) => touchesTarget(one) - touchesTarget(other));
  return svg("svg", { class: "network", viewBox: "-240 -175 480 350", role: "group", "aria-label": "Linked series" },
    shown.map(line), names.map(node));
}
