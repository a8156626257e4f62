// Starts the timeline of a saved report.
import { byId } from "./text.js";
import { Timeline } from "./timeline.js";

const saved = JSON.parse(byId("data").textContent);
new Timeline(byId("timeline")).show(saved.chart, saved.findings, saved.steps);
