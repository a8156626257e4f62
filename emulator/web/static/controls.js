// The controls. `act(method, params)` sends a request to the chosen board.

import { byId, hex, make } from "./text.js";

const FAULT_NAMES = {
  led_open: "open LED",
  led_short: "shorted LED",
  output_short: "shorted output",
  brown_out: "brown-out",
  nack: "NACK",
  sda_stuck_low: "SDA stuck low",
};

const faultInWords = ({ kind, device, bus, led }) =>
  `${[device ?? bus ?? "board", led].filter(Boolean).join(" ")}: ${FAULT_NAMES[kind] ?? kind}`;

class Slider {
  constructor(input, format, send) {
    Object.assign(this, { input, format });
    input.oninput = () => {
      this.touchedMs = performance.now();
      this.#label(input.valueAsNumber);
      send(input.valueAsNumber);
    };
  }

  show(value) {
    // The echo of an earlier position must not pull the knob from under the hand.
    if (!(performance.now() - this.touchedMs < 500)) this.input.value = value;
    this.#label(value);
  }

  #label(value) {
    this.input.nextElementSibling.textContent = this.input.ariaValueText = this.format(value);
  }
}

function parseBytes(text) {
  return text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((word) => {
      if (!/^(0x)?[0-9a-f]{1,2}$/i.test(word)) throw new Error(`“${word}” is not a byte in hex.`);
      return parseInt(word, 16);
    });
}

export class Controls {
  #photo = new Map();

  constructor(act, complain) {
    this.act = act;
    const set = (key) => (value) => act("env.set", { [key]: value });
    this.vbat = new Slider(byId("vbat"), (volts) => `${volts.toFixed(2)} V`, set("vbat_v"));
    this.ambient = new Slider(byId("ambient"), (celsius) => `${celsius} °C`, set("ambient_c"));
    const onSubmit = (id, handle) => {
      byId(id).onsubmit = (event) => {
        event.preventDefault();
        try {
          handle(event.target.elements, event.submitter);
        } catch (error) {
          complain(error);
        }
      };
    };
    const line = () => Number(byId("line").elements.line.value);
    onSubmit("write", ({ bus, address, data }) => {
      const frame = { address: parseInt(address.value, 16), data: parseBytes(data.value) };
      act("i2c.write", { bus: bus.value, ...frame });
    });
    onSubmit("line", (_, button) => act("gpio.set", { line: line(), level: JSON.parse(button.value) }));
    onSubmit("pwm", ({ frequency, duty }) =>
      act("gpio.pwm", { line: line(), frequency_hz: frequency.valueAsNumber, duty: duty.value / 100 }),
    );
    onSubmit("fault", ({ fault }) => act("fault.set", JSON.parse(fault.value)));
    byId("advance").onclick = () => act("clock.advance", { ns: 1e8 });
    byId("reset").onclick = () => act("board.reset");
    byId("clear").onclick = () => act("findings.clear");
  }

  start(board) {
    const devices = Object.entries(board.devices);
    const write = byId("write");
    write.hidden = !board.buses.length;
    write.elements.bus.replaceChildren(...board.buses.map((bus) => new Option(bus, bus)));
    write.elements.address.value = hex(devices.find(([, each]) => each.bus)?.[1].address ?? 0);
    this.#offerLines(board, devices);
    this.#offerFaults(board, devices);
    this.#photo.clear();
    const lit = devices.filter(([, each]) => each.has_photo_pin);
    byId("photo").replaceChildren(...lit.map(([name]) => this.#photoSlider(name)));
  }

  showEnvironment(env) {
    this.vbat.show(env.vbat_v);
    this.ambient.show(env.ambient_c);
    for (const [name, slider] of this.#photo) slider.show(env.photo_a[name] * 1e6);
    byId("faults").replaceChildren(
      ...env.faults.map((fault) => {
        const { kind, device, bus, led } = fault;
        const mend = make("button", "", "Mend");
        mend.ariaLabel = `Mend ${faultInWords(fault)}`;
        mend.onclick = () => {
          this.act("fault.clear", { kind, device, bus, led });
          byId("fault").elements.fault.focus(); // this button is about to go
        };
        return make("li", "", faultInWords(fault), mend);
      }),
    );
  }

  #photoSlider(device) {
    const input = Object.assign(make("input"), { type: "range", min: 0, max: 70, step: 0.5 });
    const label = make("label", "slider", `Light on ${device}`, input, make("output"));
    const send = (microamps) => this.act("env.set", { device, photo_a: microamps / 1e6 });
    this.#photo.set(device, new Slider(input, (value) => `${value.toFixed(1)} µA`, send));
    return label;
  }

  #offerLines(board, devices) {
    const uses = Array.from({ length: 64 }, () => []);
    for (const [name, line] of Object.entries(board.lines)) uses[line].push(name);
    for (const [name, { pins }] of devices) {
      for (const [pin, line] of Object.entries(pins)) uses[line]?.push(`${name} ${pin.toUpperCase()}`);
    }
    const used = [...uses.entries()].sort((a, b) => !a[1].length - !b[1].length);
    byId("line").elements.line.replaceChildren(
      ...used.map(([line, names]) => new Option(`${line} ${names.join(", ")}`, line)),
    );
  }

  #offerFaults(board, devices) {
    const faults = [
      ...devices.flatMap(([device, { colors }]) => [
        ...Object.keys(colors).flatMap((led) =>
          ["led_open", "led_short"].map((kind) => ({ kind, device, led })),
        ),
        { kind: "output_short", device },
      ]),
      ...board.buses.flatMap((bus) => ["nack", "sda_stuck_low"].map((kind) => ({ kind, bus }))),
      { kind: "brown_out" },
    ];
    byId("fault").elements.fault.replaceChildren(
      ...faults.map((fault) => new Option(faultInWords(fault), JSON.stringify(fault))),
    );
  }
}
