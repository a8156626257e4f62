// The rows of a timeline. Each draws itself for a view, and says what it holds at a time.
import { hex, percent, seconds, si } from "./text.js";

const INK = { grid: "#29313e", quiet: "#96a1b2", well: "#080a0e", wire: "#7cb7ff" };
const MARK_INK = { error: "#ff7d7d", warning: "#ffc257", info: "#7cb7ff", passed: "#5ad695" };
const NEAR_PX = 8;

export const rgbOf = (code) => [1, 3, 5].map((at) => parseInt(code.slice(at, at + 2), 16));
// The eye sees a small current as far brighter than its share.
export const glowOf = (currentA) => Math.min(1, currentA / 0.025) ** 0.4;

function integral([, high, low, origin, period, highNs], from, to, columnNs) {
  if (period === undefined) return high * (to - from);
  if (period < 4 * columnNs) return (low + ((high - low) * highNs) / period) * (to - from); // no moiré
  const since = (time) => {
    const periods = Math.floor((time - origin) / period);
    return periods * highNs + Math.min(highNs, time - origin - periods * period);
  };
  return low * (to - from) + (high - low) * (since(to) - since(from));
}

// The mean of a series in each pixel column, and NaN where it is not known.
function columns(points, view) {
  const means = new Float64Array(view.width).fill(NaN);
  let first = 0;
  for (let x = 0; x < view.width; x++) {
    const [from, to] = [Math.max(view.time(x), points[0][0]), view.time(x + 1)];
    while (points[first + 1]?.[0] <= from) first++;
    let sum = 0;
    for (let at = first; points[at]?.[0] < to; at++) {
      const end = Math.min(to, points[at + 1]?.[0] ?? to);
      sum += integral(points[at], Math.max(from, points[at][0]), end, to - from);
    }
    if (to > from) means[x] = sum / (to - from);
  }
  return means;
}

const valueAt = (points, view, x) => columns(points, { width: 1, time: (at) => view.time(x + at) })[0];

function trace(pen, values, color, y) {
  Object.assign(pen, { strokeStyle: color, lineWidth: 1.4, lineJoin: "round" });
  pen.beginPath();
  values.forEach((value, x) => Number.isNaN(value) || (pen.lineTo(x, y(value)), pen.lineTo(x + 1, y(value))));
  pen.stroke();
}

function label(pen, text, x, y, room, color = INK.quiet) {
  if (pen.measureText(text).width + 4 > room) return false;
  pen.fillStyle = color;
  pen.fillText(text, x + 2, y);
  return true;
}

function near(items, view, x) {
  const distance = (item) => Math.abs(view.x(item.time_ns) - x);
  const close = items.filter((item) => distance(item) <= NEAR_PX);
  return close.sort((a, b) => distance(a) - distance(b)).slice(0, 1);
}

function spanInWords({ kind, frequency_hz: hertz, duty, direction }) {
  const rate = hertz ? ` ${si(hertz, "Hz")}, ${percent(duty)}` : "";
  return kind === "steady" && rate ? `steady, PWM${rate}` : `${kind}${rate} ${direction ?? ""}`.trim();
}

export const axisLane = () => ({
  name: "",
  height: 20,
  draw(pen, view) {
    const wanted = Math.max(1, (110 * (view.to - view.from)) / view.width);
    const decade = 10 ** Math.floor(Math.log10(wanted));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= wanted);
    const [unit, size] = view.to >= 1e9 ? ["s", 1e9] : view.to >= 1e6 ? ["ms", 1e6] : ["µs", 1e3];
    const digits = Math.max(0, -Math.floor(Math.log10(step / size) + 1e-9));
    for (let tick = Math.ceil(view.from / step); tick * step <= view.to; tick++) {
      const x = view.x(tick * step);
      pen.fillStyle = INK.grid;
      pen.fillRect(x, 4, 1, 16);
      label(pen, `${((tick * step) / size).toFixed(digits)} ${unit}`, x + 2, 11, view.width - x);
    }
  },
});

export const markLane = (name, marks) => ({
  name,
  height: 22,
  draw(pen, view) {
    const inView = marks.filter(({ time_ns: time }) => time >= view.from && time <= view.to);
    inView.sort((a, b) => a.time_ns - b.time_ns);
    const place = (mark) => Math.min(view.width - 4, Math.max(4, view.x(mark.time_ns)));
    inView.forEach((mark, index) => {
      const [x, next] = [place(mark), inView[index + 1]];
      pen.fillStyle = MARK_INK[mark.kind];
      pen.fill(new Path2D(`M${x - 5} 5h10l-5 13z`));
      label(pen, mark.label, x + 6, 11, (next ? place(next) - 6 : view.width) - x - 6, MARK_INK[mark.kind]);
    });
  },
  notes: (view, x) => near(marks, view, x).map((mark) => mark.text),
});

export function deviceLane(name, leds, spans) {
  const lit = leds.filter(({ points }) => points.some((point) => point[1] || point[2]));
  return {
    name,
    height: lit.length ? 104 : 22,
    value: (view, x) =>
      lit
        .map((led) => `${led.name} ${si(valueAt(led.points, view, x) || 0, "A")}`)
        .join("\n") || "dark",
    notes: (view, x) =>
      spans
        .filter((span) => lit.length && span.from_ns <= view.time(x) && view.time(x) < span.to_ns)
        .map((span) => `${name}: ${spanInWords(span)}`),
    draw(pen, view) {
      pen.fillStyle = INK.well;
      pen.fillRect(0, lit.length ? 16 : 4, view.width, lit.length ? 22 : 14);
      if (!lit.length) return;
      const series = lit.map((led) => ({ rgb: rgbOf(led.color), means: columns(led.points, view) }));
      for (let x = 0; x < view.width; x++) {
        const mix = [0, 1, 2].map((part) =>
          series.reduce((sum, { rgb, means }) => sum + (rgb[part] / 255) * (means[x] || 0), 0),
        );
        const most = Math.max(...mix);
        if (!most) continue;
        const color = mix.map((part) => Math.round((255 * part) / most)).join(" ");
        pen.fillStyle = `rgb(${color} / ${Math.min(1, 0.15 + glowOf(most))})`;
        pen.fillRect(x, 16, 1, 22);
      }
      for (const span of spans.filter((each) => each.to_ns > view.from && each.from_ns < view.to)) {
        const [left, right] = [Math.max(0, view.x(span.from_ns)), view.x(span.to_ns)];
        const room = Math.min(right, view.width) - left;
        if (label(pen, spanInWords(span), left + 1, 9, room) || label(pen, span.kind, left + 1, 9, room)) {
          pen.fillRect(left, 3, 1, 13);
        }
      }
      const top = Math.max(1e-6, ...series.map(({ means }) => means.reduce((a, b) => (b > a ? b : a), 0)));
      pen.fillStyle = INK.grid;
      for (const y of [54, 99]) pen.fillRect(0, y, view.width, 1);
      for (const { rgb, means } of series) {
        trace(pen, means, `rgb(${rgb.map((part) => 85 + part / 1.5).join(" ")})`, (a) => 99 - (45 * a) / top);
      }
      label(pen, si(top, "A"), 0, 47, view.width);
    },
  };
}

// The lowest value of a series in each pixel column, so that a dip of a microsecond still shows.
function lowest(points, view) {
  const values = new Float64Array(view.width).fill(NaN);
  let first = 0;
  for (let x = 0; x < view.width; x++) {
    while (points[first + 1]?.[0] <= view.time(x)) first++;
    for (let at = first; points[at]?.[0] < view.time(x + 1); at++) {
      if (!(values[x] <= points[at][1])) values[x] = points[at][1];
    }
  }
  return values;
}

export const supplyLane = ({ name, points }) => ({
  name,
  height: 52,
  value(view, x) {
    const [volts] = lowest(points, { width: 1, time: (at) => view.time(x + at) });
    return Number.isNaN(volts) ? "not kept" : si(volts, "V");
  },
  draw(pen, view) {
    const values = lowest(points, view);
    const known = values.filter((each) => !Number.isNaN(each));
    if (known.length) {
      const [least, most] = [Math.min(...known), Math.max(...known)];
      const spanV = Math.max(0.1, most - least);
      trace(pen, values, MARK_INK.warning, (volts) => 18 + (30 * (most - volts)) / spanV);
      const ends = new Set([si(least, "V"), si(most, "V")]);
      label(pen, [...ends].join(" to "), 0, 8, view.width);
    }
    label(pen, "older values are not kept", 0, 32, view.x(points[0][0]));
  },
});

export const pinLane = ({ name, points }) => ({
  name,
  height: 24,
  value(view, x) {
    const level = valueAt(points, view, x);
    if (Number.isNaN(level)) return "not kept";
    return level < 0.001 || level > 0.999 ? `${Math.round(level)}` : `${percent(level)} high`;
  },
  draw(pen, view) {
    const levels = columns(points, view);
    pen.fillStyle = "#7cb7ff55"; // where edges are closer than a pixel
    levels.forEach((level, x) => level > 1e-9 && level < 1 - 1e-9 && pen.fillRect(x, 5, 1, 15));
    trace(pen, levels, INK.wire, (level) => 20 - 15 * level);
    label(pen, "older edges are not kept", 0, 12, view.x(points[0][0]));
  },
});

export function busLane(name, frames, mayHaveOlder) {
  const bytes = (frame) => [hex(frame.address), frame.read ? "R" : "W", ...frame.data.map(hex)].join(" ");
  return {
    name,
    height: 24,
    notes: (view, x) =>
      near(frames, view, x).map((each) => `${name} at ${seconds(each.time_ns)}: ${bytes(each)} ${each.text}`),
    draw(pen, view) {
      if (mayHaveOlder) label(pen, "older frames are not kept", 0, 12, view.x(frames[0].time_ns));
      frames.forEach((frame, index) => {
        const x = view.x(frame.time_ns);
        const room = Math.min(view.width, view.x(frames[index + 1]?.time_ns ?? Infinity)) - x - 3;
        const ink = frame.ack ? INK.wire : MARK_INK.warning;
        pen.fillStyle = ink;
        pen.fillRect(x, 4, 2, 16);
        if (x >= 0 && room > 20) label(pen, frame.text, x + 3, 12, room, ink) || label(pen, bytes(frame), x + 3, 12, room, ink);
      });
    },
  };
}
