// The shapes of the graph. Each is made once for a drawing, and then updated for every moment.
import { reveal } from "./camera.js";
import { makeChoosable, setClasses, setText, svg } from "./dom.js";
import { existsAt, holdersOf, holdings, run, stateAt, tableOf } from "./run.js";
import { change } from "./state.js";

/**
 * What stands out at a moment.
 * @typedef {object} Emphasis
 * @property {number[]} active the processes of the current event
 * @property {number[]} used the holdings of the current event
 * @property {number[]} chosenProcesses
 * @property {number} chosenHolding
 * @property {number} failed a process, or -1
 */

/**
 * @param {string} label
 * @param {number} count
 */
function counted(label, count) {
  return count > 1 ? `${label} ×${count}` : label;
}

/**
 * Shows how many of some objects anyone holds, and fades their shape if nobody does.
 * @param {SVGElement} shape
 * @param {SVGElement} text
 * @param {string} label
 * @param {number[]} targets
 * @param {number} moment
 */
function updateObjects(shape, text, label, targets, moment) {
  const count = targets.filter((target) =>
    holdersOf(target, moment).some((one) => moment < one.revokedFrom),
  ).length;
  setText(text, counted(label, count));
  setClasses(shape, { absent: count === 0 });
}

/**
 * @param {import("./data.d.ts").Box} box
 * @param {number} index
 */
export function kernelShape(box, index) {
  const { width, height } = box;
  const text = svg("text", {
    class: "label",
    x: width / 2,
    y: height / 2 + 6,
    "text-anchor": "middle",
  });
  const corners = `0,${height / 2} 12,0 ${width - 12},0 ${width},${height / 2} ${width - 12},${height} 12,${height}`;
  const element = boxGroup(
    box,
    index,
    "box kernel",
    svg("polygon", { class: "frame", points: corners }),
    text,
  );
  return {
    element,
    update: (/** @type {number} */ moment) =>
      updateObjects(element, text, box.title, box.targets, moment),
  };
}

/**
 * @param {import("./data.d.ts").Box} box
 * @param {number} index
 */
export function processShape(box, index) {
  const status = svg("text", { class: "status", x: 14, y: 47 });
  const bound = svg("text", { class: "bound", x: 14, y: box.height - 8 });
  const rows = box.rows.map((row, place) => {
    const y = run.titleHeight + place * run.rowHeight;
    const text = svg("text", { class: "label", x: 14, y: y + 21 });
    const outline = svg("rect", {
      x: 4,
      y: y + 1,
      width: box.width - 8,
      height: run.rowHeight - 5,
      rx: 6,
    });
    const shape = svg("g", { class: "object" }, outline, text);
    makeChoosable(shape, () => change({ select: `target:${row.targets[0]}` }));
    return { ...row, shape, text };
  });
  const element = boxGroup(
    box,
    index,
    "box",
    svg("rect", { class: "frame", width: box.width, height: box.height, rx: 9 }),
    svg("text", { class: "name", x: 14, y: 27 }, box.title),
    status,
    ...rows.map((row) => row.shape),
    bound,
  );
  const has = (/** @type {number} */ process) => box.processes.includes(process);

  /**
   * @param {number} moment
   * @param {Emphasis} emphasis
   */
  function update(moment, emphasis) {
    const living = box.processes.filter((process) => existsAt(run.processes[process], moment));
    const hasStarted = run.processes[box.processes[0]].from <= moment;
    const own = living
      .flatMap((process) => tableOf(process, moment))
      .map((one) => run.targets[one.target])
      .filter((target) => target.kind === "bound");
    const failed = has(emphasis.failed);
    const [only] = box.processes;
    const words =
      box.processes.length > 1
        ? `${living.length} of ${box.processes.length} alive`
        : `pid ${run.processes[only].pid}, ${stateAt(only, moment)}`;
    setText(status, failed ? "✕ fails here" : hasStarted ? words : "not started");
    setText(
      bound,
      own.length > 0 ? `own ${[...new Set(own.map((target) => target.label))].join(", ")}` : "",
    );
    setClasses(element, {
      absent: !hasStarted,
      ended: hasStarted && living.length === 0,
      lit: emphasis.active.some(has),
      chosen: emphasis.chosenProcesses.some(has),
      failed,
    });
    for (const row of rows) updateObjects(row.shape, row.text, row.label, row.targets, moment);
  }
  return { element, update };
}

/**
 * @param {import("./data.d.ts").Box} box
 * @param {number} index
 * @param {string} className
 * @param {SVGElement[]} parts
 */
function boxGroup(box, index, className, ...parts) {
  const element = svg(
    "g",
    { class: className, transform: `translate(${box.x} ${box.y})`, "aria-label": box.title },
    ...parts,
  );
  const isOneProcess = box.processes.length === 1;
  const select = isOneProcess
    ? `process:${box.processes[0]}`
    : box.targets.length > 0
      ? `target:${box.targets[0]}`
      : `box:${index}`;
  makeChoosable(element, () => change({ select }));
  element.addEventListener("focus", () => element.matches(":focus-visible") && reveal(box));
  return element;
}

/**
 * A path through some points, with its corners rounded.
 * @param {import("./data.d.ts").Point[]} points
 */
function roundedPath(points) {
  /** @type {(corner: number[], other: number[]) => number[]} */
  const towards = ([x, y], [otherX, otherY]) => {
    const share = Math.min(0.5, 12 / Math.hypot(otherX - x, otherY - y));
    return [x + (otherX - x) * share, y + (otherY - y) * share];
  };
  const bends = points
    .slice(1, -1)
    .map(
      (corner, before) =>
        `L${towards(corner, points[before])}Q${corner} ${towards(corner, points[before + 2])}`,
    );
  return `M${points[0]}${bends.join("")}L${points.at(-1)}`;
}

/**
 * @param {import("./data.d.ts").Arrow} arrow
 * @param {number} index
 * @param {import("./data.d.ts").Box[]} boxes
 */
export function arrowShape(arrow, index, boxes) {
  const all = arrow.holdings.map((holding) => holdings[holding]);
  const d = roundedPath(arrow.route);
  const text = svg("text", { x: arrow.label?.[0] ?? 0, y: (arrow.label?.[1] ?? 0) + 5 });
  const isFaint =
    run.processes[all[0].holder].isInit || run.targets[all[0].target].kind === "console";
  const element = svg(
    "g",
    {
      class: isFaint ? "arrow faint" : "arrow",
      "aria-label": `${boxes[arrow.from].title} holds ${all[0].description} in ${boxes[arrow.to].title}`,
    },
    svg("path", { class: "reach", d }),
    svg("path", { class: "shaft", d }),
    text,
  );
  let held = all;
  makeChoosable(element, () =>
    change({ select: held.length === 1 ? `holding:${held[0].index}` : `arrow:${index}` }),
  );

  /**
   * @param {number} moment
   * @param {Emphasis} emphasis
   */
  function update(moment, emphasis) {
    held = all.filter((holding) => existsAt(holding, moment));
    const usable = held.filter((holding) => moment < holding.revokedFrom);
    const revoked = held.length > 0 && usable.length === 0;
    const label = usable.length === 0 ? "" : counted(usable[0].label, usable.length);
    if (arrow.label) setText(text, revoked ? "revoked" : label);
    setClasses(element, {
      gone: held.length === 0,
      revoked,
      lit: held.some((holding) => emphasis.used.includes(holding.index)),
      chosen: held.some((holding) => holding.index === emphasis.chosenHolding),
    });
  }
  return { element, update };
}
