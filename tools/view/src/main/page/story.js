// How a capability got where it is.
import { lastUpTo, lines, run } from "./run.js";

/** @type {Record<string, string>} */
const VERBS = {
  boot: "provides it at boot",
  created: "creates it",
  granted: "grants it",
  copied: "sends a copy",
  moved: "moves it",
  derived: "derives a facet",
  forked: "forks, and the child inherits it",
};

/**
 * The steps, oldest first. The process of a step is -1 if it is the kernel, or not on the page.
 * @param {import("./run.js").Holding} holding
 */
export function storyOf(holding) {
  const story = [];
  for (let next = holding.step; next >= 0; next = run.steps[next][6]) {
    const [how, pid, actor, time, name, omitted] = run.steps[next];
    story.unshift({
      process: run.processes.findLastIndex((one) => one.pid === pid && one.startTime <= time),
      actor: pid === 0 ? "The kernel" : actor,
      deed: (VERBS[how] ?? how) + (name ? ` as “${name}”` : ""),
      time,
      moment: lines[lastUpTo(lines, (line) => line.time, time)]?.moment,
      omitted,
    });
  }
  return story;
}
