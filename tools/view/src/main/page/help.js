// The legend and the keys.
import { html } from "./dom.js";

const LEGEND = [
  ["Box", "a process. Its rows are the objects that it serves. Dashed: not started, or ended"],
  ["Hexagon", "an object of the kernel"],
  [
    "Arrow",
    "a capability, with its name and #badge. Thick: used now. Dashed, with a cross: revoked",
  ],
  ["×3", "that many like things, folded into one"],
  ["Numbered, dotted path", "how a capability got here, or the chain or cycle of a failure"],
  ["↳", "a call made while serving another. A bar on a lifeline is a call being served"],
  ["⇢, dotted", "a pipelined call, on the result of one that has no answer yet"],
];

const KEYS = [
  ["← →", "one event back or on; ten with Shift"],
  ["Home, End, Space", "the first event, the last, and play or pause"],
  ["/", "search. Enter finds the next match, and Shift+Enter the one before"],
  ["Tab, Enter, Esc", "reach a box or an arrow, explain it or else the current event, and close"],
  ["+ − 0 F", "zoom in and out, show all, and follow the action"],
];

/** @returns {import("./details.js").Panel} */
export function helpPanel() {
  const listed = (/** @type {string[][]} */ rows) =>
    html(
      "table",
      "",
      ...rows.map(([term, meaning]) =>
        html("tr", "", html("th", "", term), html("td", "", meaning)),
      ),
    );
  return ["Reading this page", listed(LEGEND), html("h3", "", "Keys"), listed(KEYS)];
}
