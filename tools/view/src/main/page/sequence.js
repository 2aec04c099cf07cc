// The sequence diagram. Only the rows in view exist, so a long run costs no more than a short one.
import { byId, html } from "./dom.js";
import { listing, matches } from "./rows.js";
import { KERNEL, lastUpTo, nameOf } from "./run.js";
import { change, state } from "./state.js";

/** With more processes than this, there are columns only for those of the rows in view. */
const MAX_FIXED_COLUMNS = 6;

/** @type {WeakMap<object, number[]>} */
const everyParticipant = new WeakMap();
let scrolledFor = "";

/**
 * Both ends of every call, and those who only have other events while there is room. The text of
 * such an event names its process.
 * @param {import("./rows.js").Row[]} rows
 * @param {number} room
 */
function participantsOf(rows, room) {
  const found = new Set();
  for (const { line, kind } of rows) {
    if (kind === "call" || kind === "reply") found.add(line.process).add(line.server);
  }
  for (const { line } of rows) {
    if (found.size < room) found.add(line.process);
  }
  const order = (/** @type {number} */ process) =>
    process === KERNEL ? Number.MAX_VALUE : process;
  return /** @type {number[]} */ ([...found]).sort((a, b) => order(a) - order(b));
}

/**
 * @param {HTMLElement} element
 * @param {number} left
 * @param {number} [width]
 */
function placed(element, left, width) {
  element.style.left = `${left}px`;
  if (width !== undefined) element.style.width = `${width}px`;
  return element;
}

/**
 * @param {number} index
 * @param {Map<number, number>} centres where each participant's lifeline is
 * @param {{gutter: number, width: number, height: number, rem: number}} sizes
 */
function drawRow(index, centres, { gutter, width, height, rem }) {
  const { rows, depths } = listing();
  const { line, kind, text } = rows[index];
  const row = html("div", `row ${kind}`);
  row.role = "listitem";
  row.style.top = `${index * height}px`;
  row.style.height = `${height}px`;
  const found = matches();
  row.classList.toggle("match", found[lastUpTo(found, Number, line.moment)] === line.moment);
  row.classList.toggle("now", line.moment === state.moment);
  row.classList.toggle("future", line.moment > state.moment);
  row.classList.toggle("failure", line.failed && kind !== "call");
  row.classList.toggle("pipelined", line.pipelinedOnLine > 0 && kind === "call");
  for (const [process, centre] of centres) {
    row.append(placed(html("div", "lifeline"), centre));
    const changes = depths.get(process) ?? [];
    const depth = changes[lastUpTo(changes, ([at]) => at, index)]?.[1] ?? 0;
    for (let level = 0; level < Math.min(depth, 4); level++)
      row.append(placed(html("div", "serving"), centre + 5 * level));
  }
  const own = centres.get(line.process) ?? 0;
  const other = kind === "call" || kind === "reply" ? (centres.get(line.server) ?? 0) : own;
  if (kind === "call" || kind === "reply") {
    const isLeftward = kind === "call" ? other < own : own <= other;
    row.append(
      placed(
        html("div", isLeftward ? "wire leftward" : "wire"),
        Math.min(own, other),
        Math.abs(own - other),
      ),
    );
  } else if (centres.has(line.process)) {
    row.append(placed(html("div", "dot"), own));
  }
  // The words begin at the left lifeline, or further left if they would not fit.
  const wanted = text.length * 0.52 * rem + rem;
  const left = Math.max(
    gutter,
    Math.min(Math.min(own, other) + (own === other ? -0.6 : 0.5) * rem, width - wanted),
  );
  const speaker =
    kind === "output" && !centres.has(line.process) ? `[${nameOf(line.process)}] ` : "";
  const words = placed(html("div", "words", speaker + text.slice(0, 300)), left);
  words.style.maxWidth = `${width - left - 4}px`;
  row.append(
    words,
    html("div", "number", rows[index - 1]?.line === line ? "" : String(line.moment)),
  );
  row.addEventListener("click", () =>
    change({ moment: line.moment, select: `line:${line.moment}` }),
  );
  return row;
}

export function renderSequence() {
  const shown = listing();
  const scroller = byId("scroller");
  const rem = Number.parseFloat(getComputedStyle(scroller).fontSize);
  const sizes = {
    gutter: 3 * rem,
    width: scroller.clientWidth,
    height: Math.round(2.1 * rem),
    rem,
  };
  const { height, gutter, width } = sizes;
  byId("rows").style.height = `${shown.rows.length * height}px`;

  const situation = [state.moment, shown.key, scroller.clientHeight].join();
  if (situation !== scrolledFor) {
    scrolledFor = situation;
    const top = lastUpTo(shown.rows, (row) => row.line.moment, state.moment) * height;
    const isInView =
      top - height >= scroller.scrollTop &&
      top + 2 * height <= scroller.scrollTop + scroller.clientHeight;
    if (!isInView) scroller.scrollTop = top - scroller.clientHeight / 3;
  }
  const first = Math.floor(scroller.scrollTop / height);
  const visible = shown.rows.slice(first, first + Math.ceil(scroller.clientHeight / height) + 1);

  const everyone = everyParticipant.get(shown) ?? participantsOf(shown.rows, MAX_FIXED_COLUMNS + 1);
  everyParticipant.set(shown, everyone);
  const columns =
    everyone.length <= MAX_FIXED_COLUMNS
      ? everyone
      : participantsOf(visible, MAX_FIXED_COLUMNS - 2);
  const spacing = (width - gutter) / columns.length;
  const centres = new Map(
    columns.map((process, place) => [process, gutter + (place + 0.5) * spacing]),
  );
  const isCrowded = columns.some((process) => nameOf(process).length * 0.7 * rem > spacing);
  byId("columns").replaceChildren(
    ...[...centres].map(([process, centre], place) => {
      // Crowded headings take turns on two lines, which gives each twice the width.
      const room = isCrowded ? 2 * spacing : spacing;
      const heading = placed(html("div", "", nameOf(process)), centre - room / 2, room);
      heading.title = nameOf(process);
      if (isCrowded) heading.className = place % 2 ? "lower" : "upper";
      return heading;
    }),
  );
  byId("rows").replaceChildren(
    ...visible.map((_, place) => drawRow(first + place, centres, sizes)),
  );
}
