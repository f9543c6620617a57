// Building the page. Text is only ever set as text, since names come from users' files.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const element = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Unchanged text is left alone, or a screen reader would repeat it at every poll. */
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function setNotice(id, text) {
  setText(id, text ?? "");
  byId(id).hidden = !text;
}

export const fact = (term, text) =>
  element("div", {}, element("dt", {}, term), element("dd", {}, text));
