// Which part of the graph is in view. It follows the action until the reader moves it.
import { byId } from "./dom.js";

/** @typedef {import("./data.d.ts").Rectangle} Rectangle */

const MARGIN = 52;
const camera = { x: 0, y: 0, scale: 1, follows: true };

/** @type {Rectangle[][]} */
let framings = [];

/** The scale at which the graph's text is as large as the page's. */
function naturalScale() {
  return Number.parseFloat(getComputedStyle(document.documentElement).fontSize) / 17;
}

/** @param {Rectangle[]} parts */
function boundsOf(parts) {
  const x = Math.min(...parts.map((part) => part.x));
  const y = Math.min(...parts.map((part) => part.y));
  const width = Math.max(...parts.map((part) => part.x + part.width)) - x;
  return { x, y, width, height: Math.max(...parts.map((part) => part.y + part.height)) - y };
}

/** @param {Rectangle} area */
function scaleToFit(area) {
  const { clientWidth, clientHeight } = byId("graph");
  const across = (clientWidth - 2 * MARGIN) / area.width;
  return Math.max(
    0.01,
    Math.min(across, (clientHeight - 2 * MARGIN) / area.height, 1.6 * naturalScale()),
  );
}

/** @param {Rectangle} area */
function isInView(area) {
  const { clientWidth, clientHeight } = byId("graph");
  const left = camera.x + area.x * camera.scale;
  const top = camera.y + area.y * camera.scale;
  return (
    left >= 0 &&
    top >= 0 &&
    left + area.width * camera.scale <= clientWidth &&
    top + area.height * camera.scale <= clientHeight
  );
}

/**
 * @param {Rectangle} area
 * @param {number} scale
 */
function centreOn(area, scale) {
  const { clientWidth, clientHeight } = byId("graph");
  camera.scale = scale;
  camera.x = clientWidth / 2 - (area.x + area.width / 2) * scale;
  camera.y = clientHeight / 2 - (area.y + area.height / 2) * scale;
}

/**
 * Wastes none of the view on what lies beyond the graph's edges.
 * @param {Rectangle} whole
 */
function keepWithin(whole) {
  /** @type {(offset: number, start: number, length: number, view: number) => number} */
  const limited = (offset, start, length, view) => {
    const ends = [MARGIN - start * camera.scale, view - MARGIN - (start + length) * camera.scale];
    return Math.min(Math.max(offset, Math.min(...ends)), Math.max(...ends));
  };
  camera.x = limited(camera.x, whole.x, whole.width, byId("graph").clientWidth);
  camera.y = limited(camera.y, whole.y, whole.height, byId("graph").clientHeight);
}

/** @param {boolean} glides */
function applyCamera(glides) {
  const scene = byId("scene");
  scene.classList.toggle("glides", glides && scene.style.transform !== "");
  scene.style.transform = `translate(${camera.x}px, ${camera.y}px) scale(${camera.scale})`;
  byId("follow").setAttribute("aria-pressed", String(camera.follows));
}

/**
 * Shows the first of some choices that stays legible, or else brings the last into view.
 * @param {Rectangle[][]} choices from the whole graph to the least that must be seen
 */
export function frame(choices) {
  framings = choices.filter((parts) => parts.length > 0);
  if (!camera.follows || framings.length === 0) return;
  const legible = 0.62 * naturalScale();
  const areas = framings.map(boundsOf);
  // Of several boxes that lie too far apart to be read together, the first is shown.
  const all = areas[areas.length - 1];
  const least =
    scaleToFit(all) >= legible || areas.length === 1 ? all : framings[areas.length - 1][0];
  const fitting = (areas.length > 1 ? areas.slice(0, -1) : areas).find(
    (area) => scaleToFit(area) >= legible,
  );
  if (fitting) centreOn(fitting, scaleToFit(fitting));
  else if (
    byId("scene").style.transform === "" ||
    camera.scale < legible ||
    (areas.length > 1 && !isInView(least))
  ) {
    centreOn(least, Math.min(scaleToFit(least), 0.8 * naturalScale()));
    keepWithin(areas[0]);
  }
  applyCamera(true);
}

/**
 * Brings something that the keyboard has reached into view.
 * @param {Rectangle} area
 */
export function reveal(area) {
  byId("graph").scrollTo(0, 0);
  if (!isInView(area)) {
    centreOn(area, camera.scale);
    applyCamera(true);
  }
}

/**
 * @param {number} factor
 * @param {number} x the point that stays where it is
 * @param {number} y
 */
export function zoom(
  factor,
  x = byId("graph").clientWidth / 2,
  y = byId("graph").clientHeight / 2,
) {
  const ratio = Math.min(Math.max(camera.scale * factor, 0.01), 6) / camera.scale;
  Object.assign(camera, {
    x: x - (x - camera.x) * ratio,
    y: y - (y - camera.y) * ratio,
    scale: camera.scale * ratio,
    follows: false,
  });
  applyCamera(false);
}

export function showAll() {
  if (framings.length === 0) return;
  const all = boundsOf(framings[0]);
  camera.follows = false;
  centreOn(all, scaleToFit(all));
  applyCamera(true);
}

export function toggleFollowing() {
  camera.follows = !camera.follows;
  applyCamera(false);
  frame(framings);
}

export function startCamera() {
  const canvas = byId("canvas");
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const { left, top } = canvas.getBoundingClientRect();
      zoom(event.deltaY < 0 ? 1.15 : 1 / 1.15, event.clientX - left, event.clientY - top);
    },
    { passive: false },
  );
  canvas.addEventListener("pointermove", (event) => {
    if (event.buttons === 1 && (event.movementX || event.movementY)) {
      Object.assign(camera, {
        x: camera.x + event.movementX,
        y: camera.y + event.movementY,
        follows: false,
      });
      applyCamera(false);
    }
  });
}
