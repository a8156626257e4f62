// Chooses a board and keeps the page in step with it. It never attaches, so it keeps no board alive.

import { Card } from "./cards.js";
import { Controls } from "./controls.js";
import { Link } from "./link.js";
import { addFrames, showFindings, showFrames } from "./logs.js";
import { byId, make, seconds } from "./text.js";
import { Timeline } from "./timeline.js";

const REFRESH_MS = 1000;
const CHART_MS = 250;
const LIVE_VIEW_NS = 20e9;
const NOTICE_MS = 6000;

history.replaceState(null, "", location.pathname + location.hash); // the token is a cookie now
const reasons = await (await fetch("static/dark-reasons.json")).json();
const pause = make("button", "", "Pause");
const timeline = new Timeline(byId("timeline"), pause);
const controls = new Controls(act, complain);
const link = new Link({ opened, closed, event: onEvent });
let watched = null;
let cards = new Map();
let noticeTimer;
let findings = [];
let paused = false;

// Asks again when told to, but only once at a time, and rests in between.
function reloader(method, restMs, show) {
  let [busy, wanted] = [false, false];
  return async () => {
    wanted = true;
    while (wanted && !busy) {
      [busy, wanted] = [true, false];
      const id = watched;
      await ask(method).then((result) => id === watched && show(result), () => {});
      await new Promise((resolve) => setTimeout(resolve, restMs));
      busy = false;
    }
  };
}

const refreshStates = reloader("device.glance", 30, showStates);
const reloadChart = reloader("trace.chart", CHART_MS, (chart) => paused || timeline.show(chart, findings));
const refreshChart = () => paused || document.hidden || reloadChart();
const refreshFindings = reloader("findings.list", 100, (result) => {
  ({ findings } = result);
  showFindings(findings);
  for (const [name, card] of cards) card.showFindings(findings.filter((each) => each.device === name));
});

function complain(error) {
  Object.assign(byId("notice"), { textContent: error.message, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}

function ask(method, params = {}) {
  return link.call(method, { ...params, board: watched });
}

function act(method, params) {
  ask(method, params).then(refreshFindings, complain);
}

function showLink(up) {
  Object.assign(byId("link"), { textContent: up ? "Live" : "Reconnecting", className: up ? "up" : "" });
  document.querySelector("main").classList.toggle("stale", !up);
}

function opened() {
  showLink(true);
  refresh();
}

function closed() {
  showLink(false);
  watched = null;
}

async function refresh() {
  try {
    const { boards } = await link.call("board.list");
    const wanted = new URLSearchParams(location.hash.slice(1)).get("board");
    const chosen = [wanted, watched, boards[0]?.board]
      .map((id) => boards.find((each) => each.board === id))
      .find(Boolean);
    offerBoards(boards, chosen?.board);
    const instead = chosen ? ` This is ${chosen.board}.` : "";
    Object.assign(byId("missing"), {
      hidden: wanted === null || wanted === chosen?.board,
      textContent: `There is no board named “${wanted}”. A private one goes with its last connection.${instead}`,
    });
    if (!chosen) return;
    byId("clock").textContent = `${chosen.clock} clock, ${seconds(chosen.time_ns)}`;
    byId("advance").hidden = chosen.clock !== "virtual";
    if (chosen.board === watched) refreshAll();
    else await watch(chosen.board);
  } catch {
    // The link or the board has gone, which its own event shows. The next refresh tries again.
  }
}

function offerBoards(boards, chosen) {
  const select = byId("board");
  const ids = boards.map((each) => each.board);
  if (JSON.stringify(ids) !== JSON.stringify([...select.options].map((each) => each.value))) {
    const label = ({ board, shared }) => (shared ? board : `${board} (private)`);
    select.replaceChildren(...boards.map((each) => new Option(label(each), each.board)));
  }
  if (select.value !== chosen) select.value = chosen;
}

async function watch(id) {
  if (watched !== null) ask("events.unsubscribe").catch(() => {});
  watched = id;
  cards = new Map();
  // Subscribe before reading, and show each reply as it comes, so that no change falls in between.
  const load = (method, show) => ask(method).then((result) => id === watched && show(result));
  await Promise.all([
    load("board.describe", showBoard),
    ask("events.subscribe"),
    load("trace.traffic", ({ frames }) => showFrames(frames)),
    load("device.glance", showStates),
    load("env.get", (env) => controls.showEnvironment(env)),
  ]);
  refreshAll();
}

function refreshAll() {
  for (const each of [refreshFindings, refreshStates, refreshChart]) each();
}

function showBoard(board) {
  for (const [name, device] of Object.entries(board.devices)) {
    cards.set(name, new Card(name, device, board.config.devices[name], reasons));
  }
  byId("cards").replaceChildren(...[...cards.values()].map((card) => card.element));
  timeline.reset(board.clock === "realtime" ? LIVE_VIEW_NS : null);
  setPaused(false);
  controls.start(board);
}

function showStates({ devices }) {
  for (const [name, state] of Object.entries(devices)) cards.get(name)?.show(state);
}

function setPaused(wanted) {
  paused = wanted;
  pause.textContent = paused ? "Resume" : "Pause";
}

function onEvent(event) {
  if (event.board !== watched || !cards.size) return;
  if (event.type === "state") refreshStates();
  if (event.type === "state" || event.type === "traffic") refreshChart();
  if (event.type === "traffic") addFrames(event.frames);
  if (event.type === "env") controls.showEnvironment(event.env);
  if (event.type === "finding") refreshFindings();
  if (event.type === "reset") watch(watched).catch(complain);
  if (event.type === "deleted") {
    complain(new Error(`The board ${event.board} has gone.`));
    refresh();
  }
}

async function saveVcd() {
  const { vcd, truncated } = await ask("trace.vcd");
  const href = URL.createObjectURL(new Blob([vcd], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: `${watched}.vcd` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
  if (truncated) throw new Error("The trace leaves out older history or long steady PWM.");
}

pause.onclick = () => {
  setPaused(!paused);
  refreshChart();
};
byId("vcd").onclick = () => saveVcd().catch(complain);
byId("board").onchange = ({ target }) => {
  location.hash = new URLSearchParams({ board: target.value });
};
window.onhashchange = refresh;
setInterval(refresh, REFRESH_MS);
