// Elements are built here and never from markup, so users' text can only ever be text.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.filter((child) => child != null && child !== false));
  return element;
}

/** An attribute whose value is a function is a listener: `html("button", { click: save }, "Save")`. */
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Shows a message, or hides its element when there is none. */
export function tell(element, message) {
  element.textContent = message ?? "";
  element.hidden = !message;
}

/** Of a plot, in pixels: on a phone it is drawn narrower, so that its text keeps its size. */
export const plotWidth = () => Math.max(280, Math.min(640, document.documentElement.clientWidth - 60));

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export function onThemeChange(redraw) {
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

export function download(name, text) {
  const href = URL.createObjectURL(new Blob([text]));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function table(head, rows) {
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell instanceof Node ? cell : `${cell ?? ""}`)));
  return html("table", {}, html("thead", {}, row("th", head)), html("tbody", {}, ...rows.map((cells) => row("td", cells))));
}
