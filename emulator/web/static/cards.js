// One card for each device.

import { glowOf, rgbOf } from "./lanes.js";
import { hex, make, percent, si } from "./text.js";

const MOST_LAMPS = 8;
const READINGS = {
  supply_v: ["Supply", (value) => si(value, "V")],
  vout_v: ["Vout", (value) => si(value, "V")],
  ibat_a: ["Battery", (value) => si(value, "A")],
  rail_a: ["Own rail", (value) => si(value, "A")],
  efficiency: ["Efficiency", percent],
  junction_c: ["Junction", (value) => `${value.toFixed(1)} °C`],
  pump_mode: ["Pump", (value) => (value ? `${value}×` : "off")],
  inductor_peak_a: ["Coil peak", (value) => si(value, "A")],
  switching_hz: ["Switching", (value) => si(value, "Hz")],
};

function brightest(rgb) {
  const most = Math.max(...rgb);
  return rgb.map((part) => (most ? Math.round((255 * part) / most) : 255));
}

class Lamp {
  constructor(name, count, className = "") {
    this.lamps = Array.from({ length: Math.min(count, MOST_LAMPS) }, () => make("span", "lamp"));
    this.value = make("span", "value");
    const lamps = make("div", "lamps", ...this.lamps);
    this.element = make("div", `led ${className}`, lamps, this.value, make("span", "quiet", name));
  }

  show(rgb, currentA, text) {
    for (const lamp of this.lamps) {
      lamp.style.setProperty("--rgb", rgb.join(" "));
      lamp.style.setProperty("--glow", glowOf(currentA).toFixed(3));
    }
    this.value.textContent = text;
  }
}

export class Card {
  constructor(name, device, section, reasons) {
    this.reasons = reasons;
    const count = section.leds?.series ?? 1;
    this.leds = Object.entries(device.lights).map(([led, color]) => ({
      led,
      rgb: rgbOf(color),
      lamp: new Lamp(led, count),
    }));
    this.mix = this.leds.length > 1 ? new Lamp("mixed", 1, "mix") : null;
    const lamps = [...this.leds.map((each) => each.lamp), this.mix].filter(Boolean);
    const pins = Object.entries(device.pins).map(([pin, to]) => `${pin.toUpperCase()} ${to}`);
    const address = device.bus ? [`0x${hex(device.address)} on ${device.bus}`] : [];
    this.wiring = [...address, ...pins].join(", ");
    this.mode = make("span", "mode");
    this.badge = Object.assign(make("span", "badge"), { hidden: true, role: "status" });
    this.why = make("p", "why");
    this.readings = make("dl", "readings");
    this.registers = make("ul", "registers");
    this.element = make(
      "article",
      "card",
      make("h2", "", name, make("span", "quiet", device.chip), this.badge, this.mode),
      make("div", "stage", ...lamps.map((lamp) => lamp.element)),
      this.why,
      this.readings,
      this.registers,
    );
    this.element.dataset.device = name;
  }

  showFindings(findings) {
    const serious = findings.filter((each) => each.severity !== "info");
    const errors = serious.filter((each) => each.severity === "error").length;
    const [count, kind] = errors ? [errors, "error"] : [serious.length, "warning"];
    Object.assign(this.badge, {
      hidden: !count,
      className: `badge ${kind}`,
      textContent: `${count} ${kind}${count > 1 ? "s" : ""}`,
      title: serious.map((each) => each.code).join(", "),
    });
  }

  show(state) {
    const mixed = [0, 0, 0];
    const duties = [];
    for (const { led, rgb, lamp } of this.leds) {
      const { current_a: currentA, duty } = state.leds[led];
      lamp.show(rgb, currentA, si(currentA, "A"));
      rgb.forEach((part, index) => (mixed[index] += (part / 255) * currentA));
      duties.push(percent(duty));
    }
    const color = brightest(mixed.map((part) => part ** (1 / 2.2))); // light adds linearly; sRGB not
    const dark = state.dark_because;
    const toggled = state.toggled_hz ? `, toggled at ${si(state.toggled_hz, "Hz")}` : "";
    this.mix?.show(color, Math.max(...mixed), dark ? "dark" : `#${color.map(hex).join("")}`);
    this.mode.textContent = state.mode;
    this.mode.classList.toggle("on", state.mode === "on");
    this.why.classList.toggle("dark", Boolean(dark));
    this.why.replaceChildren(
      ...(dark
        ? [`Dark. ${this.reasons[dark] ?? dark}`]
        : [`Duty ${duties.join(", ")}${toggled}`, make("br"), this.wiring]),
    );
    this.readings.replaceChildren(
      ...Object.entries(READINGS)
        .filter(([key]) => key in state)
        .map(([key, [label, format]]) =>
          make("div", "", make("dt", "", label), make("dd", "", format(state[key]))),
        ),
    );
    this.registers.replaceChildren(
      ...Object.entries(state.registers).map(([key, value]) => make("li", "", `${key} ${value}`)),
    );
  }
}
