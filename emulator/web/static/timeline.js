// A run on one axis of board time, with zoom and a cursor. The dashboard and reports share it.
import { axisLane, busLane, deviceLane, markLane, pinLane, supplyLane } from "./lanes.js";
import { make, seconds } from "./text.js";

const LEAST_NS = 100;
const HELP = "Point to read values. Ctrl and the wheel, a double click or + and − zoom; drag to move.";

// The colours of a span in turn, as [color, length]. A baseline has no currents to draw from.
function partsOf({ from_ns: from, to_ns: to, kind, color, colors, frequency_hz: hertz, duty, parts }) {
  if (parts) return parts.map((part) => [part.color, part.length_ns]);
  if (kind === "blinking") return [[color, (1e9 * duty) / hertz], [null, (1e9 * (1 - duty)) / hertz]];
  return (colors?.length ? colors : [color]).map((each, _, all) => [each, (to - from) / all.length]);
}

function colorAt(span, time) {
  const parts = partsOf(span);
  let into = (time - span.from_ns) % parts.reduce((sum, [, length]) => sum + length, 0);
  return parts.find(([, length]) => (into -= length) < 0)?.[0];
}

function baselineLane(name, spans) {
  const spanAt = (time) => spans.find((span) => span.from_ns <= time && time < span.to_ns);
  return {
    name: `${name}, baseline`,
    height: 26,
    value: (view, x) => spanAt(view.time(x))?.kind ?? "",
    draw(pen, view) {
      for (let x = 0; x < view.width; x++) {
        const span = spanAt(view.time(x + 0.5));
        if (!span) continue;
        pen.fillStyle = colorAt(span, view.time(x + 0.5)) ?? "#080a0e";
        pen.fillRect(x, 2, 1, 22);
      }
    },
  };
}

function lanesOf(chart, findings, steps) {
  const of = (items, key, value) => items.filter((each) => each[key] === value);
  const distinct = (items, key) => [...new Set(items.map((each) => each[key]))];
  const found = findings.map(({ time_ns, severity, code, message }) => (
    { time_ns, kind: severity, label: code, text: `${code}: ${message}` }
  ));
  const done = steps.map(({ time_ns, passed, message }, index) => (
    { time_ns, kind: passed ? "passed" : "error", label: `${index + 1}`, text: message }
  ));
  const printed = (chart.output ?? []).map(({ time_ns, text }) => ({ time_ns, kind: "info", label: text.slice(0, 40), text }));
  const { passed, time_ns, message, timeline: approved = [] } = chart.baseline ?? { passed: true };
  const difference = { time_ns, kind: "error", label: "differs", text: message };
  const baselineOf = (name) => of(approved, "device", name);
  const isLit = (spans) => spans.some((span) => span.color);
  const compared = (name) => chart.baseline && isLit([...baselineOf(name), ...of(chart.timeline, "device", name)]);
  return [
    axisLane(),
    ...(passed ? [] : [markLane("Baseline", [difference])]),
    ...(found.length ? [markLane("Findings", found)] : []),
    ...(done.length ? [markLane("Steps", done)] : []),
    ...(printed.length ? [markLane("Output", printed)] : []),
    ...distinct(chart.currents, "device").flatMap((name) => [
      ...(compared(name) ? [baselineLane(name, baselineOf(name))] : []),
      deviceLane(name, of(chart.currents, "device", name), of(chart.timeline, "device", name)),
    ]),
    ...(chart.supplies ?? []).map(supplyLane),
    ...distinct(chart.frames, "bus").map((name) =>
      busLane(name, of(chart.frames, "bus", name), chart.older_frames),
    ),
    ...chart.pins.map(pinLane),
  ];
}

export class Timeline {
  #lanes = [];
  #rows = [];
  #whole = [0, 1];
  // The length in view, and where it ends. Null is the whole run, and its moving end.
  #lengthNs = null;
  #endNs = null;
  #cursorX = null;

  constructor(element, ...tools) {
    const button = (text, name, act) => Object.assign(make("button", "", text), { ariaLabel: name, onclick: act });
    this.range = make("span", "quiet range");
    this.cursor = Object.assign(make("div", "cursor"), { hidden: true });
    this.lanes = Object.assign(make("div", "lanes"), { tabIndex: 0, ariaLabel: "Timeline" });
    this.readout = make("p", "readout", HELP);
    const zooms = [
      button("+", "Zoom in", () => this.#zoom(0.5)),
      button("−", "Zoom out", () => this.#zoom(2)),
      button("Whole run", "Whole run", () => this.reset(null)),
    ];
    element.classList.add("timeline");
    element.append(make("h2", "", "Timeline", this.range, ...tools, ...zooms), this.lanes, this.readout);
    this.#listen();
    new ResizeObserver(() => this.#draw()).observe(this.lanes);
  }

  reset(lengthNs) {
    [this.#lengthNs, this.#endNs] = [lengthNs, null];
    this.#draw();
  }

  show(chart, findings, steps = []) {
    this.#whole = [chart.from_ns, Math.max(chart.time_ns, chart.from_ns + LEAST_NS)];
    const layout = (lanes) => JSON.stringify(lanes.map(({ name, height }) => [name, height]));
    const before = layout(this.#lanes);
    this.#lanes = lanesOf(chart, findings, steps);
    if (layout(this.#lanes) !== before) {
      this.#rows = this.#lanes.map(({ name, height }) => {
        const [canvas, value] = [make("canvas"), make("output")];
        canvas.style.height = `${height}px`;
        const title = Object.assign(make("div", "", make("span", "name", name), value), { title: name });
        return { canvas, value, element: make("div", height < 40 ? "lane thin" : "lane", title, canvas) };
      });
      this.lanes.replaceChildren(...this.#rows.map((row) => row.element), this.cursor);
    }
    this.#draw();
  }

  #view() {
    const [first, last] = this.#whole;
    const length = Math.min(this.#lengthNs ?? Infinity, last - first);
    const to = Math.max(first + length, Math.min(this.#endNs ?? last, last));
    const [from, width] = [to - length, Math.max(1, this.#rows[0]?.canvas.clientWidth ?? 1)];
    return { from, to, width, x: (time) => ((time - from) * width) / length, time: (x) => from + (x * length) / width };
  }

  #moveTo(endNs) {
    this.#endNs = endNs >= this.#whole[1] ? null : endNs;
    this.#draw();
  }

  #zoom(factor, x = this.#cursorX) {
    const view = this.#view();
    const share = x === null ? 0.5 : x / view.width;
    const length = Math.max(LEAST_NS, (view.to - view.from) * factor);
    this.#lengthNs = length < this.#whole[1] - this.#whole[0] ? length : null;
    this.#moveTo(view.time(share * view.width) + (1 - share) * length);
  }

  #pan(pixels) {
    const view = this.#view();
    this.#moveTo(view.time(view.width + pixels));
  }

  #listen() {
    const place = (event) => Math.max(0, event.clientX - this.#rows[0].canvas.getBoundingClientRect().left);
    this.lanes.onpointermove = (event) => {
      if (event.buttons && this.#cursorX !== null) this.#pan(this.#cursorX - place(event));
      this.#cursorX = place(event);
      this.#read();
    };
    this.lanes.onpointerdown = (event) => (this.#cursorX = place(event));
    this.lanes.ondblclick = (event) => this.#zoom(0.2, place(event));
    const onWheel = (event) => {
      if (!(event.ctrlKey || event.metaKey || document.activeElement === this.lanes)) return; // the page scrolls
      event.preventDefault();
      this.#zoom(2 ** Math.max(-1, Math.min(1, event.deltaY / 100)), place(event));
    };
    this.lanes.addEventListener("wheel", onWheel, { passive: false });
    this.lanes.onkeydown = ({ key }) => {
      if (key === "+" || key === "=" || key === "-") this.#zoom(key === "-" ? 2 : 0.5);
      if (key === "ArrowLeft" || key === "ArrowRight") this.#pan(key === "ArrowLeft" ? -80 : 80);
    };
  }

  #draw() {
    const view = this.#view();
    this.range.textContent = `${seconds(view.from)} to ${seconds(view.to)}`;
    this.#lanes.forEach((lane, index) => {
      const { canvas } = this.#rows[index];
      [canvas.width, canvas.height] = [view.width * devicePixelRatio, lane.height * devicePixelRatio];
      const pen = canvas.getContext("2d");
      pen.scale(devicePixelRatio, devicePixelRatio);
      Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle" });
      lane.draw(pen, view);
    });
    this.#read();
  }

  #read() {
    const view = this.#view();
    const x = Math.min(this.#cursorX ?? Infinity, view.width - 1);
    this.#lanes.forEach((lane, index) => (this.#rows[index].value.textContent = lane.value?.(view, x) ?? ""));
    if (this.#cursorX === null || !this.#rows.length) return;
    this.cursor.hidden = false;
    this.cursor.style.left = `${this.#rows[0].canvas.offsetLeft + x}px`;
    const notes = this.#lanes.flatMap((lane) => lane.notes?.(view, x) ?? []);
    this.readout.textContent = [`At ${seconds(view.time(x))}`, ...notes].join(" · ");
  }
}
