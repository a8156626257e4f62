// Where the CPU is: its instruction, and the calls that led there. An AVR keeps no chain of frames,
// so a word on the stack is taken for a return address if a call comes just before it.
const MOST_CALLS = 20;

function callsOnTheStack({ data, progMem, SP }) {
  const calls = [];
  for (let at = SP + 1; at + 1 < data.length && calls.length < MOST_CALLS; at++) {
    const after = (data[at] << 8) | data[at + 1];
    const [earlier, last] = [progMem[after - 2], progMem[after - 1]];
    if ((earlier & 0xfe0e) === 0x940e) calls.push({ address: after - 2, target: last }); // CALL
    else if (last === 0x9509 || (last > 0xd000 && last <= 0xdfff)) calls.push({ address: after - 1 }); // ICALL, RCALL
    else continue;
    at++;
  }
  return calls;
}

// The token from which the runner finds the lines.
export function siteOf(cpu) {
  return [cpu.pc, ...callsOnTheStack(cpu).map(({ address }) => address)].map((word) => (2 * word).toString(16)).join(" ");
}

export function functionsOnTheStack(cpu, symbols) {
  const targets = callsOnTheStack(cpu).map(({ target }) => target);
  return [...symbols].filter(([, { address, isFunction }]) => isFunction !== undefined && targets.includes(address)).map(([name]) => name);
}
