// The panel that explains whatever is selected, as of the current moment.
import { byId, html, linkButton } from "./dom.js";
import { helpPanel } from "./help.js";
import { sentenceOf } from "./rows.js";
import {
  endings,
  existsAt,
  holdersOf,
  holdings,
  lineAt,
  nameOf,
  run,
  sampleAt,
  seconds,
  stateAt,
  tableOf,
} from "./run.js";
import { change, currentDrawing, selected, selectedNumber, state } from "./state.js";
import { storyOf } from "./story.js";

/** @typedef {[title: string, ...body: (Node | string)[]]} Panel */

const MAX_TABLE_ROWS = 300;

/** @param {number} process */
function processLink(process) {
  return linkButton(nameOf(process), () => change({ select: `process:${process}` }));
}

/**
 * @param {string} text
 * @param {number} moment
 */
function lineLink(text, moment) {
  return lineAt(moment)
    ? linkButton(text, () => change({ moment, select: `line:${moment}` }))
    : text;
}

/**
 * @template T
 * @param {string[]} headings
 * @param {T[]} items
 * @param {(item: T) => (Node | string)[]} cells
 */
function tableView(headings, items, cells) {
  const rows = items
    .slice(0, MAX_TABLE_ROWS)
    .map((item) => html("tr", "", ...cells(item).map((cell) => html("td", "", cell))));
  const table = html(
    "table",
    "",
    html("tr", "", ...headings.map((heading) => html("th", "", heading))),
    ...rows,
  );
  const omitted = items.length - rows.length;
  if (items.length === 0) return html("p", "", "None at this moment.");
  return html(
    "div",
    "",
    table,
    omitted > 0 ? `and ${omitted} more, which caps lists in the debugger` : "",
  );
}

/**
 * @param {import("./run.js").Holding[]} list
 * @param {boolean} namesHolders
 */
function capabilityTable(list, namesHolders) {
  const headings = [
    ...(namesHolders ? ["Holder"] : []),
    "Id",
    "Name",
    "Refers to",
    "Interface",
    "Badge",
    "State",
  ];
  return tableView(headings, list, (one) => [
    ...(namesHolders ? [processLink(one.holder)] : []),
    linkButton(one.id, () => change({ select: `holding:${one.index}` })),
    one.name,
    one.description,
    one.iface,
    one.badge === "0" ? "" : one.badge,
    state.moment >= one.revokedFrom ? "revoked" : "live",
  ]);
}

/**
 * @param {number} process
 * @returns {Panel}
 */
function processPanel(process) {
  const { name, pid, binary } = run.processes[process];
  const sample = sampleAt(process, state.moment);
  const facts = [stateAt(process, state.moment), binary];
  if (sample && existsAt(run.processes[process], state.moment)) {
    const [, , cpu, pages, threads] = sample;
    facts.push(
      `${seconds(cpu)} of CPU`,
      `${pages * 4} KiB resident`,
      threads === 1 ? "1 thread" : `${threads} threads`,
    );
  }
  const table = tableOf(process, state.moment).sort((a, b) =>
    Number(BigInt.asUintN(32, BigInt(a.id)) - BigInt.asUintN(32, BigInt(b.id))),
  );
  return [
    `${name} (pid ${pid})`,
    html("p", "", facts.join(" · ")),
    html("h3", "", "Capabilities"),
    capabilityTable(table, false),
  ];
}

/**
 * @param {import("./run.js").Holding} holding
 * @returns {Panel}
 */
function storyPanel(holding) {
  /** @type {(text: string, moment: number | undefined) => Node | string} */
  const when = (text, moment) => (moment ? linkButton(text, () => change({ moment })) : text);
  const steps = storyOf(holding).map((step) =>
    html(
      "li",
      "",
      step.omitted ? `After ${step.omitted} more steps, ` : "",
      step.process < 0 ? step.actor : processLink(step.process),
      ` ${step.deed}, at `,
      when(seconds(step.time), step.moment),
    ),
  );
  const ever = (/** @type {number} */ moment) => moment < Number.MAX_SAFE_INTEGER;
  const last = html(
    "li",
    "",
    processLink(holding.holder),
    " holds it from ",
    when(`event ${holding.from}`, holding.from),
  );
  if (ever(holding.until)) last.append(" until ", when(`event ${holding.until}`, holding.until));
  if (ever(holding.revokedFrom))
    last.append(". It is revoked at ", when(`event ${holding.revokedFrom}`, holding.revokedFrom));
  const facts = [
    holding.id,
    holding.description,
    holding.iface,
    holding.badge === "0" ? "" : `badge ${holding.badge}`,
  ];
  return [
    `How ${nameOf(holding.holder)} got ${holding.name ? `“${holding.name}”` : holding.iface || "this capability"}`,
    html("p", "", facts.filter(Boolean).join(" · ")),
    html("ol", "", ...steps, last),
  ];
}

/**
 * @param {import("./run.js").Line} line
 * @returns {Panel}
 */
function linePanel(line) {
  const when = html(
    "p",
    "",
    `Event ${line.moment}, at ${seconds(line.time)}, in `,
    processLink(line.process),
  );
  if (line.output) return ["Output", when, html("pre", "", line.output)];
  if (!line.callLine) return [sentenceOf(line), when, html("pre", "", line.subject)];
  const call = lineAt(line.callLine);
  const ending = endings.get(line.callLine);
  when.append(`, on ${line.capability}`);
  if (line.server >= 0) when.append(", served by ", processLink(line.server));
  /** @type {(words: string, moment: number) => (Node | string)[]} */
  const related = (words, moment) =>
    moment
      ? [
          html(
            "p",
            "",
            words,
            lineLink(`${lineAt(moment)?.subject ?? "the call"} (event ${moment})`, moment),
          ),
        ]
      : [];
  return [
    line.subject,
    when,
    ...related("Made while serving ", call?.enclosingLine ?? 0),
    ...related("Pipelined on the result of ", call?.pipelinedOnLine ?? 0),
    html("h3", "", lineLink("Arguments", line.callLine)),
    html("pre", "", call?.args ?? "The call began before the first event of this page."),
    html("h3", "", lineLink("Results", ending?.moment ?? 0)),
    html("pre", "", ending?.result ?? "The call was never answered."),
  ];
}

/** @returns {Panel} */
function failuresPanel() {
  const numbered = [...run.failures.entries()];
  return [
    "Failures",
    tableView(["Event", "What"], numbered, ([index, { moment, title }]) => [
      String(moment),
      linkButton(title, () => change({ moment, select: `failure:${index}` })),
    ]),
  ];
}

/** @returns {Panel | undefined} */
function selectedPanel() {
  const { boxes, arrows } = currentDrawing();
  const holding = selected("holding", holdings);
  const line = lineAt(selectedNumber("line"));
  const failure = selected("failure", run.failures);
  const box = selected("box", boxes);
  const arrow = selected("arrow", arrows);
  const target = selected("target", run.targets);
  if (selected("process", run.processes)) return processPanel(selectedNumber("process"));
  if (holding) return storyPanel(holding);
  if (line) return linePanel(line);
  if (failure) return [`✕ ${failure.title}`, html("pre", "", failure.report)];
  if (box)
    return [
      box.title,
      tableView(["Process", "State"], box.processes, (one) => [
        processLink(one),
        stateAt(one, state.moment),
      ]),
    ];
  if (arrow) {
    const held = arrow.holdings
      .map((index) => holdings[index])
      .filter((one) => existsAt(one, state.moment));
    return [`${boxes[arrow.from].title} → ${boxes[arrow.to].title}`, capabilityTable(held, true)];
  }
  if (target) {
    const number = selectedNumber("target");
    const alike = boxes
      .flatMap((one) => [one, ...one.rows])
      .find((one) => one.targets.includes(number))?.targets ?? [number];
    return [
      `Who holds ${target.label}`,
      capabilityTable(
        alike.flatMap((one) => holdersOf(one, state.moment)),
        true,
      ),
    ];
  }
  if (state.select === "failures") return failuresPanel();
  return state.select === "help" ? helpPanel() : undefined;
}

export function renderDetails() {
  const details = byId("details");
  const panel = selectedPanel();
  const hadFocus = details.contains(document.activeElement);
  const [title, ...body] = panel ?? [""];
  const close = html("button", "", "Close");
  close.addEventListener("click", () => change({ select: "" }));
  details.hidden = !panel;
  details.replaceChildren(html("h2", "", title, close), ...body);
  if (hadFocus) (panel ? details : byId("scroller")).focus();
}
