// What the reader has chosen. All of it is in the address, so that any view has a link.
import { byId } from "./dom.js";
import { existsAt, holdings, KERNEL, lines, run } from "./run.js";

const firstCall = lines.find((line) => line.server !== KERNEL);
const leadingFailure = run.endsInFailure ? run.failures.at(-1) : undefined;

/** With no call to open at, the page opens just as the last of the most capabilities arrives. */
function fullestMoment() {
  const arrivals = holdings.filter((one) => !run.processes[one.holder].isInit).slice(0, 1000);
  const count = (/** @type {number} */ moment) =>
    arrivals.filter((one) => existsAt(one, moment)).length;
  const counts = arrivals.map((one) => count(one.from));
  return Math.max(arrivals[counts.indexOf(Math.max(...counts))]?.from ?? 1, lines[0]?.moment ?? 1);
}

const initial = {
  moment: leadingFailure?.moment ?? firstCall?.moment ?? fullestMoment(),
  init:
    run.processes.length === 1 ||
    (leadingFailure?.path.some((one) => run.processes[one].isInit) ?? false),
  console: false,
  fold: true,
  kernel: firstCall === undefined,
  process: "",
  iface: "",
  search: "",
  /** What the details show, such as "process:2"; empty for nothing. */
  select: leadingFailure ? `failure:${run.failures.length - 1}` : "",
};

/** @typedef {typeof initial} State */

/** @type {State} */
export const state = { ...initial };

/** @type {(() => void)[]} */
const renderers = [];
let addressTimer = 0;

/** @param {() => void} render is called after every change, in the order of these calls */
export function onChange(render) {
  renderers.push(render);
}

/** @param {Partial<State>} changes */
export function change(changes) {
  Object.assign(state, changes);
  for (const render of renderers) render();
  const address = toAddress();
  byId("link").setAttribute("href", address);
  // Browsers limit how often the address may be replaced.
  clearTimeout(addressTimer);
  addressTimer = setTimeout(() => history.replaceState(null, "", address), 250);
}

function toAddress() {
  const defaults = new Map(Object.entries(initial));
  const chosen = Object.entries(state).filter(
    ([key, value]) => key === "moment" || value !== defaults.get(key),
  );
  return `#${new URLSearchParams(chosen.map(([key, value]) => [key, String(value)]))}`;
}

/** @param {string} address */
export function readAddress(address) {
  const given = new URLSearchParams(new URL(address).hash.slice(1));
  const entries = Object.entries(initial).map(([key, fallback]) => {
    const text = given.get(key);
    if (text === null) return [key, fallback];
    if (typeof fallback === "number")
      return [key, /^[1-9]\d{0,14}$/.test(text) ? Number(text) : fallback];
    return [key, typeof fallback === "boolean" ? text === "true" : text];
  });
  change(Object.fromEntries(entries));
}

/**
 * What is selected, if it is of this kind.
 * @template T
 * @param {string} kind
 * @param {T[]} items
 * @returns {T | undefined}
 */
export function selected(kind, items) {
  return items[selectedNumber(kind)];
}

/** @param {string} kind */
export function selectedNumber(kind) {
  return state.select.startsWith(`${kind}:`) ? Number(state.select.slice(kind.length + 1)) : -1;
}

/** The drawing that suits the switches. */
export function currentDrawing() {
  const fitting = run.drawings.filter(
    (one) => one.init === state.init && one.console === state.console,
  );
  return fitting.find((one) => one.fold === state.fold) ?? fitting[0];
}
