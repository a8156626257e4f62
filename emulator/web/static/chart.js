// The LED currents against the watcher's clock, as steps.

import { lightOf } from "./cards.js";
import { byId, make } from "./text.js";

const SPAN_MS = 20000;
const FRAME_MS = 66;
const FOR_WHITE_LEDS = ["#e6eaf0", "#ffc257", "#c69cff", "#5fe0dc", "#ff9ecb"];

export class Chart {
  #series = [];

  constructor() {
    this.canvas = byId("chart");
    setInterval(() => document.hidden || this.#draw(), FRAME_MS);
  }

  start(devices) {
    let whites = 0;
    this.#series = Object.entries(devices).flatMap(([device, { colors }]) =>
      Object.entries(colors).map(([led, name]) => {
        const rgb = lightOf(name);
        const color =
          Math.min(...rgb) > 200
            ? FOR_WHITE_LEDS[whites++ % FOR_WHITE_LEDS.length]
            : `rgb(${rgb.map((part) => 85 + part / 1.5).join(" ")})`;
        const label = Object.keys(colors).length > 1 ? `${device} ${led}` : device;
        return { device, led, color, label, points: [] };
      }),
    );
    byId("legend").replaceChildren(
      ...this.#series.map(({ label, color }) => {
        const item = make("li", "", label);
        item.style.setProperty("--color", color);
        return item;
      }),
    );
  }

  add(device, state) {
    const now = performance.now();
    for (const { led, points } of this.#series.filter((each) => each.device === device)) {
      points.push([now, 1000 * state.leds[led].current_a]);
      while (points.length > 1 && points[1][0] < now - SPAN_MS) points.shift();
    }
  }

  #draw() {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const now = performance.now();
    const peak = (points) => points.reduce((most, [, value]) => Math.max(most, value), 0);
    const most = Math.max(0.1, ...this.#series.map(({ points }) => peak(points)));
    const decade = 10 ** Math.floor(Math.log10(most / 4));
    const tick = decade * [1, 2, 5, 10].find((factor) => 4 * factor * decade >= most);
    const ticks = Math.ceil(most / tick);
    const left = 58;
    const x = (time) => left + (width - left) * Math.max(0, 1 - (now - time) / SPAN_MS);
    const y = (milliamps) => height - 8 - ((height - 16) * milliamps) / (ticks * tick);

    Object.assign(pen, { font: "11px system-ui", textAlign: "right", textBaseline: "middle" });
    for (let line = 0; line <= ticks; line++) {
      pen.fillStyle = "#29313e";
      pen.fillRect(left, y(line * tick), width, 1);
      pen.fillStyle = "#96a1b2";
      pen.fillText(`${Number((line * tick).toPrecision(3))} mA`, left - 8, y(line * tick));
    }
    for (const { points, color } of this.#series) {
      Object.assign(pen, { strokeStyle: color, lineWidth: 1.6, lineJoin: "round" });
      pen.beginPath();
      points.forEach(([time, value], index) => {
        pen.lineTo(x(time), y(value));
        pen.lineTo(x(points[index + 1]?.[0] ?? now), y(value));
      });
      pen.stroke();
    }
  }
}
