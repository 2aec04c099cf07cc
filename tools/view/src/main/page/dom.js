// Makes elements. Text only ever becomes a text node, so nothing that a guest chose is parsed.

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
export function inputById(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function html(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, String(value));
  }
  element.append(...children);
  return element;
}

/**
 * A button that looks like a link.
 * @param {string} text
 * @param {() => void} action
 */
export function linkButton(text, action) {
  const button = html("button", "link", text);
  button.addEventListener("click", action);
  return button;
}

/**
 * Lets a shape be chosen with the mouse or with Enter.
 * @param {SVGElement} shape
 * @param {() => void} action
 */
export function makeChoosable(shape, action) {
  shape.setAttribute("tabindex", "0");
  shape.setAttribute("role", "button");
  const choose = (/** @type {Event} */ event) => {
    event.stopPropagation();
    action();
  };
  shape.addEventListener("click", choose);
  shape.addEventListener("keydown", (event) => event.key === "Enter" && choose(event));
}

/**
 * Touches the element only if it changes, which keeps scrubbing a large graph smooth.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {Element} element
 * @param {Record<string, boolean>} classes
 */
export function setClasses(element, classes) {
  for (const [name, isOn] of Object.entries(classes)) element.classList.toggle(name, isOn);
}
