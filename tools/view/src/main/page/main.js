// Starts the page.
import { startCamera } from "./camera.js";
import { renderControls, startControls } from "./controls.js";
import { renderDetails } from "./details.js";
import { byId } from "./dom.js";
import { renderGraph } from "./graph.js";
import { run } from "./run.js";
import { renderSequence } from "./sequence.js";
import { change, onChange, readAddress } from "./state.js";
import { renderTransport } from "./transport.js";

document.title = `${run.title} · capvm`;
byId("title").textContent = run.title;
byId("outcome").textContent = run.outcome;
byId("notes").textContent = run.notes.join(" ");
byId("notes").hidden = run.notes.length === 0;
byId("failures").textContent =
  `✕ ${run.failures.length === 1 ? run.failures[0].title : `${run.failures.length} failures`}`;
byId("failures").hidden = run.failures.length === 0;

startControls();
startCamera();
// The details come before the sequence diagram, which fills the room that they leave.
for (const render of [renderControls, renderTransport, renderDetails, renderSequence, renderGraph])
  onChange(render);
byId("scroller").addEventListener("scroll", renderSequence);
addEventListener("resize", () => change({}));
addEventListener("hashchange", (event) => readAddress(event.newURL));
readAddress(location.href);
