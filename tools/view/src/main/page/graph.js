// The authority graph at the current moment.
import { frame } from "./camera.js";
import { byId, svg } from "./dom.js";
import { holdings, KERNEL, lineAt, run, tableOf } from "./run.js";
import { arrowShape, kernelShape, processShape } from "./shapes.js";
import { currentDrawing, selected, selectedNumber, state } from "./state.js";
import { storyOf } from "./story.js";

/** @typedef {import("./data.d.ts").Box} Box */

/** @type {ReturnType<typeof buildScene> | undefined} */
let scene;

/** @param {import("./data.d.ts").Drawing} drawing */
function buildScene(drawing) {
  const boxes = drawing.boxes.map((box, index) =>
    (box.processes.length > 0 ? processShape : kernelShape)(box, index),
  );
  const arrows = drawing.arrows.map((arrow, index) => arrowShape(arrow, index, drawing.boxes));
  byId("boxes").replaceChildren(...boxes.map((shape) => shape.element));
  byId("arrows").replaceChildren(...arrows.map((shape) => shape.element));
  const bends = drawing.arrows
    .flatMap((arrow) => arrow.route.slice(1, -1))
    .map(([x, y]) => ({ x, y, width: 0, height: 0 }));
  return {
    drawing,
    shapes: [...boxes, ...arrows],
    components: componentsOf(drawing),
    everything: [...drawing.boxes, ...bends],
    boxOf: new Map(drawing.boxes.flatMap((box) => box.processes.map((process) => [process, box]))),
  };
}

/**
 * For each box, those that arrows join it to, however indirectly. Init and the kernel join nothing.
 * @param {import("./data.d.ts").Drawing} drawing
 */
function componentsOf({ boxes, arrows }) {
  const joins = (/** @type {Box} */ box) =>
    box.processes.some((process) => !run.processes[process].isInit);
  const components = new Map(boxes.map((box) => [box, [box]]));
  for (const arrow of arrows) {
    const [one = [], other = []] = [arrow.from, arrow.to].map((end) => components.get(boxes[end]));
    if (one !== other && joins(one[0]) && joins(other[0])) {
      one.push(...other);
      for (const box of other) components.set(box, one);
    }
  }
  return components;
}

/**
 * Numbers the boxes of a story or a failure, and joins each to the next with a dotted curve.
 * @param {(Box | undefined)[]} path with a gap for each process that is not drawn
 */
function drawPath(path) {
  const curves = path.flatMap((to, place) => {
    const from = path[place - 1];
    if (!from || !to || from === to) return [];
    const [fromX, toX] = [from.x + from.width * 0.65, to.x + to.width * 0.4];
    // Going back, the curve passes below, so that the two halves of a cycle stay apart.
    const isBack = to.x < from.x || (to.x === from.x && to.y < from.y);
    const [fromY, toY] = isBack ? [from.y + from.height, to.y + to.height] : [from.y, to.y];
    const bow = isBack ? 55 : -55;
    return svg("path", {
      d: `M${fromX} ${fromY}C${fromX} ${fromY + bow} ${toX} ${toY + bow} ${toX} ${toY}`,
    });
  });
  const badges = [...new Set(path)].flatMap((box) => {
    if (!box || path.length === 1) return [];
    const numbers = path.flatMap((other, place) => (other === box ? [place + 1] : [])).join(" ");
    const width = 18 + 9 * numbers.length;
    return [
      svg("rect", { x: box.x - 12, y: box.y - 16, width, height: 26, rx: 13 }),
      svg("text", { x: box.x - 12 + width / 2, y: box.y + 3 }, numbers),
    ];
  });
  byId("overlay").replaceChildren(...curves, ...badges);
}

export function renderGraph() {
  const drawing = currentDrawing();
  if (scene?.drawing !== drawing) scene = buildScene(drawing);
  const { boxOf, components } = scene;
  const line = lineAt(state.moment);
  const holding = selected("holding", holdings);
  const failure = selected("failure", run.failures);
  const isAtFailure = failure?.moment === state.moment;
  const story = holding ? [...storyOf(holding).map((step) => step.process), holding.holder] : [];
  const path = isAtFailure ? failure.path : story;
  const active =
    line && !isAtFailure ? [line.process, line.server].filter((process) => process !== KERNEL) : [];
  const table = line?.capability && !isAtFailure ? tableOf(line.process, state.moment) : [];
  const emphasis = {
    active,
    used: table
      .filter((one) => one.id === line?.capability || one.description === line?.capability)
      .map((one) => one.index),
    chosenProcesses: [...path, selectedNumber("process")],
    chosenHolding: holding?.index ?? -1,
    failed: isAtFailure ? failure.culprit : -1,
  };
  for (const shape of scene.shapes) shape.update(state.moment, emphasis);
  drawPath(path.map((process) => boxOf.get(process)));
  const focus = (path.length > 0 ? path : active).flatMap((process) => boxOf.get(process) ?? []);
  frame([scene.everything, focus.flatMap((box) => components.get(box) ?? []), focus]);
}
