// The three ports and the ADC, with an Uno's pin numbers.
import { siteOf } from "./stack.js";

const A0 = 14;
const BUS_PINS = { 18: "sda", 19: "scl" };
const ADC_SUPPLY_V = 5;

export class Pins {
  // The lines whose levels must be read before the CPU goes on.
  stale = new Set();

  constructor(avr, mcu, board) {
    Object.assign(this, { mcu, board, State: avr.PinState });
    const { bus_lines: busLines, devices } = board.description;
    this.onBus = busLines.flat();
    this.onChips = Object.values(devices).flatMap(({ pins }) => Object.values(pins));
    this.adc = new avr.AVRADC(mcu.cpu, avr.adcConfig);
    const ports = [[avr.portDConfig, 0, 8], [avr.portBConfig, 8, 6], [avr.portCConfig, A0, 6]];
    this.pins = ports.flatMap(([config, first, count]) => {
      const port = new avr.AVRIOPort(mcu.cpu, config);
      const pins = Array.from({ length: count }, (_, bit) => (
        { port, bit, line: first + bit, state: avr.PinState.Input, sent: null, taken: null }
      ));
      port.addListener(() => {
        const changed = pins.filter(({ bit, state }) => port.pinState(bit) !== state);
        for (const pin of changed) this.#noteState(pin);
        for (const pin of changed.sort((a, b) => a.state - b.state)) this.#send(pin, mcu.now); // falls first
      });
      return pins;
    });
    this.forget();
  }

  forget() {
    for (const { line } of this.pins) this.stale.add(line);
  }

  // A peripheral gives an output its level, or with null, gives the pin back to its port.
  take(cycle, line, level) {
    this.pins[line].taken = level;
    this.#send(this.pins[line], cycle);
  }

  // A peripheral drives or releases a pin whatever its port says. With no level, it gives it back.
  own(line, level) {
    this.pins[line].owned = level;
    this.#send(this.pins[line], this.mcu.now);
  }

  async refresh() {
    const lines = [...this.stale];
    this.stale.clear();
    await Promise.all(lines.map((line) => this.#read(this.pins[line])));
  }

  async #read(pin) {
    const { board } = this;
    const bus = board.description.buses[board.busIndex];
    const seen = await board.call("gpio.get", { line: pin.line });
    if (pin.line >= A0) {
      const ratio = "voltage_v" in seen ? seen.voltage_v / seen.reference_v : seen.level * !seen.floating;
      this.adc.channelValues[pin.line - A0] = ADC_SUPPLY_V * ratio;
    }
    const wire = seen.floating && bus !== undefined && BUS_PINS[pin.line];
    const { level, floating } = wire ? await board.call("gpio.get", { line: `${bus}_${wire}` }) : seen;
    pin.level = level === 1 || (floating && pin.state === this.State.InputPullUp);
    pin.port.setPin(pin.bit, pin.level);
  }

  #noteState(pin) {
    const [before, { Input, InputPullUp }] = [pin.state, this.State];
    pin.state = pin.port.pinState(pin.bit);
    if (before < Input || pin.state < Input) return;
    this.stale.add(pin.line); // only the pull-up changed, as when firmware writes to an input
    const level = Number(pin.state === InputPullUp);
    if (!this.onChips.includes(pin.line) || pin.tried?.has(level)) return;
    (pin.tried ??= new Set()).add(level);
    this.board.tell(this.mcu.now, "findings.attempt", { line: pin.line, level, site: siteOf(this.mcu.cpu) });
  }

  #send(pin, cycle) {
    const ofThePort = pin.state >= this.State.Input ? null : (pin.taken ?? pin.state);
    const level = pin.owned === undefined ? ofThePort : pin.owned;
    if (level === pin.sent) return;
    pin.sent = level;
    // avr8js may clear and set a timer's output in one cycle, which is no pulse on a real pin.
    if (pin.edge?.cycle === cycle && !this.board.isSent(cycle)) pin.edge.level = level;
    else pin.edge = this.board.drive(cycle, pin.line, level);
    if (level === null) this.stale.add(pin.line);
    if (this.onBus.includes(pin.line)) for (const line of this.onBus) if (this.pins[line]) this.stale.add(line);
  }
}
