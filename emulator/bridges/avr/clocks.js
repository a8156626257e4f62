// The clocks that the power reduction register and sleep take from peripherals.
// ATmega328P datasheet, "Power Management and Sleep Modes".
const PRR = 0x64;
const TIMER_BITS = [0x20, 0x08, 0x40];
const range = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

// A bit of PRR, the registers that cannot be written meanwhile, and the name of what drives pins.
const PERIPHERALS = [
  [TIMER_BITS[0], range(0x44, 0x48), "Timer0"],
  [TIMER_BITS[1], range(0x80, 0x8b), "Timer1"],
  [TIMER_BITS[2], range(0xb0, 0xb4), "Timer2"],
  [0x80, range(0xb8, 0xbd), "the TWI"],
  [0x04, range(0x4c, 0x4e), "the SPI"],
  [0x02, range(0xc0, 0xc6), null], // the USART
  [0x01, range(0x7a, 0x7c), null], // the ADC
];

export class Clocks {
  #stoppedAt = [null, null, null];
  #asleep = 0;

  // Make it last, since it goes in front of the other peripherals' registers.
  constructor(mcu, timers) {
    const { cpu } = mcu;
    Object.assign(this, { cpu, timers });
    for (const [bit, registers, name] of PERIPHERALS) {
      for (const register of registers) {
        const own = cpu.writeHooks[register];
        cpu.writeHooks[register] = (value, before, ...rest) => {
          if (!(cpu.data[PRR] & bit)) return own?.(value, before, ...rest);
          if (name && value & ~before) mcu.report("wrong-pins", `PRR has turned the clock of ${name} off, so it ignores what is written to it.`);
          return true;
        };
      }
    }
    cpu.writeHooks[PRR] = (value) => {
      cpu.data[PRR] = value;
      this.#apply();
    };
  }

  runs(timer) {
    return this.#stoppedAt[timer] === null;
  }

  // In power-save, Timer2 alone goes on.
  setPowerSave(on) {
    this.#asleep = on ? TIMER_BITS[0] | TIMER_BITS[1] : 0;
    this.#apply();
  }

  #apply() {
    const { cpu } = this;
    this.timers.forEach((timer, index) => {
      const stops = Boolean((cpu.data[PRR] | this.#asleep) & TIMER_BITS[index]);
      if (stops === !this.runs(index)) return;
      if (stops) {
        timer.count(false);
        while (cpu.clearClockEvent(timer.count));
        this.#stoppedAt[index] = { cycles: cpu.cycles, divider: timer.divider };
        timer.divider = 0;
      } else {
        const { cycles, divider } = this.#stoppedAt[index];
        [timer.lastCycle, timer.divider, this.#stoppedAt[index]] = [timer.lastCycle + cpu.cycles - cycles, divider, null];
        cpu.addClockEvent(timer.count, 0);
      }
    });
  }
}
