// For a board that names its MCU: says why the binary's use of a pin does not do what was meant.
const [TIMSK2, TCCR2A, TWCR, UCSR0B] = [0x70, 0xb0, 0xbc, 0xc1];
const [OCIE2A, COM2, TWEN, TXEN, RXEN] = [0x02, 0xf0, 0x04, 0x08, 0x10];
const [RX, TX] = [0, 1];
const TONE_TIMER = 2;

export function applyPinRules(mcu, facts) {
  const { cpu, pins } = mcu;
  const wrong = (message) => mcu.report("wrong-pins", message);
  const [{ sda, scl }] = facts.i2c;

  function own(line, owner, level) {
    pins.own(line, owner ? level : undefined);
    if (owner && pins.onChips.includes(line)) wrong(`Pin ${line} leads to a chip, but ${owner} owns it, so writing to it does nothing.`);
  }
  mcu.onWrite(UCSR0B, (value) => {
    own(TX, value & TXEN && "the USART", 1);
    own(RX, value & RXEN && "the USART", null);
  });
  mcu.onWrite(TWCR, (value) => {
    for (const line of [...sda, ...scl]) own(line, value & TWEN && "the TWI", null);
  });

  // avr-gcc passes a first argument in r24, and a second in r22 and r23.
  mcu.onCall("analogWrite", () => {
    const [pin, value] = [cpu.data[24], cpu.dataView.getInt16(22, true)];
    if (value === 0 || value === 255) return;
    if (!(pin in facts.timers)) wrong(`Pin ${pin} of the ${facts.title} has no timer, so analogWrite only sets it high or low.`);
    if (facts.timers[pin] === TONE_TIMER && cpu.data[TIMSK2] & OCIE2A) wrong(`Pin ${pin} gets no PWM, since tone() has its timer.`);
  });
  mcu.onCall("_Z4tonehjm", () => {
    if (cpu.data[TCCR2A] & COM2) wrong("tone() takes Timer2, which ends the PWM on pins 3 and 11.");
  });
  mcu.onCall("attachInterrupt", () => {
    if (cpu.data[24] >= facts.interrupts.length) wrong(`attachInterrupt works only on pins ${facts.interrupts.join(" and ")} of the ${facts.title}.`);
  });
}
