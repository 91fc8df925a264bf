// Builds elements. Strings only ever become text nodes, so a name from the data cannot become markup.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function build(element, parts) {
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, parts);
}

/** `h("a.button", { href, onclick }, "text")`. The attributes are optional, and false or null children are left out. */
export function h(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  return build(element, parts);
}

export const svg = (tag, ...parts) => build(document.createElementNS("http://www.w3.org/2000/svg", tag), parts);

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
  return element;
}
