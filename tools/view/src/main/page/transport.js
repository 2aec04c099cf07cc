// Moving through time: the slider, stepping, playing and searching.
import { byId, inputById, setText } from "./dom.js";
import { currentStop, listing, matches, sentenceOf } from "./rows.js";
import { lastUpTo, lineAt, run, seconds } from "./run.js";
import { change, state } from "./state.js";

const PLAY_MILLISECONDS = 650;
let playTimer = 0;

/** @param {number} place in the listing's stops; one past either end means that end */
export function goToStop(place) {
  const { stops } = listing();
  const line = stops[Math.min(Math.max(place, 0), stops.length - 1)];
  if (line)
    change({
      moment: line.moment,
      select: state.select.startsWith("line:") ? `line:${line.moment}` : state.select,
    });
}

/** @param {number} count */
export function stepBy(count) {
  const place = currentStop();
  const isBetweenStops = listing().stops[place]?.moment !== state.moment;
  goToStop(place + count + (count < 0 && isBetweenStops ? 1 : 0));
}

export function togglePlaying() {
  const isAtEnd = () => currentStop() >= listing().stops.length - 1;
  if (playTimer) {
    clearInterval(playTimer);
    playTimer = 0;
  } else {
    if (isAtEnd()) goToStop(0);
    playTimer = setInterval(() => (isAtEnd() ? togglePlaying() : stepBy(1)), PLAY_MILLISECONDS);
  }
  setText(byId("play"), playTimer ? "Pause" : "Play");
}

/** @param {boolean} backwards */
export function findNext(backwards) {
  const found = matches();
  const place = backwards
    ? lastUpTo(found, Number, state.moment - 1)
    : lastUpTo(found, Number, state.moment) + 1;
  if (found.length > 0) change({ moment: found[(place + found.length) % found.length] });
}

export function renderTransport() {
  const line = lineAt(state.moment);
  const slider = inputById("slider");
  const { stops } = listing();
  slider.max = String(Math.max(0, stops.length - 1));
  slider.value = String(currentStop());
  slider.ariaValueText = `event ${state.moment}`;
  setText(
    byId("caption"),
    line ? sentenceOf(line) : stops.length === 0 ? "No event passes the filters." : "",
  );
  setText(byId("link"), `event ${state.moment}${line ? ` · ${seconds(line.time)}` : ""}`);
  setText(byId("command"), `${run.debugCommand} --goto ${state.moment}${run.debugArguments}`);
  setText(byId("matches"), state.search ? `${matches().length} found` : "");
}
