// The socket protocol. Edges and samples are queued by CPU cycle and sent in order of time, and
// only a sample or a new lease is waited for.
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";

export const CPU_HZ = 16e6;
const CYCLE_NS = 1e9 / CPU_HZ;
const MOST_UNANSWERED = 32;
const toNs = (cycle) => Math.floor(cycle * CYCLE_NS);

export class Board {
  #queue = [];
  #sentCycle = 0;
  #awaited = [];
  #unanswered = 0;
  #recalled = false;
  #epoch = null;
  #reported = new Set();
  leaseCycle = 0;
  // Those on the TWI's bus at which the lease promises an ACK for any write.
  sureAddresses = [];

  static async open(env) {
    const { NCPEMU_ADDRESS, NCPEMU_BOARD, NCPEMU_TOKEN, NCPEMU_UNTIL_NS, NCPEMU_PACE } = env;
    if (!NCPEMU_BOARD) throw new Error("start it with: ncpemu run FIRMWARE.hex");
    const board = new Board();
    const [, host, port] = /^\[?([^/]*?)\]?:(\d+)$/.exec(NCPEMU_ADDRESS) ?? [];
    board.socket = port ? connect(port, host) : connect(NCPEMU_ADDRESS.replace(/^unix:/, ""));
    await once(board.socket.setNoDelay(), "connect");
    board.#listen();
    await board.call("hello", { token: NCPEMU_TOKEN });
    ({ time_ns: board.startNs } = await board.call("clock.claim", { board: NCPEMU_BOARD }));
    await board.call("board.attach", { board: NCPEMU_BOARD });
    board.description = await board.call("board.describe");
    board.lastCycle = ((NCPEMU_UNTIL_NS ?? Infinity) - board.startNs) / CYCLE_NS;
    board.pacedFromMs = NCPEMU_PACE ? performance.now() : null;
    board.mcu = env.NCPEMU_MCU ? JSON.parse(env.NCPEMU_MCU) : null;
    board.busIndex = board.#busOfTheTwi();
    board.lockstep = Boolean(env.NCPEMU_LOCKSTEP);
    return board;
  }

  call(method, params = {}) {
    this.#write({ id: 1, method, params });
    this.#unanswered = 0;
    return new Promise((resolve, reject) => this.#awaited.push({ resolve, reject }));
  }

  // A cycle may lie ahead: the TWI and the SPI queue a whole byte as it begins.
  drive(cycle, line, level) {
    const edge = { cycle, line, level };
    this.#queue.push(edge);
    return edge;
  }

  sample(cycle, line, take) {
    this.#queue.push({ cycle, method: "gpio.get", params: { line }, take });
  }

  tell(cycle, method, params) {
    this.#queue.push({ cycle, method, params });
  }

  report(cycle, code, message, more = {}) {
    if (!this.hasReported(message)) this.tell(cycle, "findings.report", { code, message, ...more });
    this.#reported.add(message);
  }

  hasReported(message) {
    return this.#reported.has(message);
  }

  timeOf(cycle) {
    return this.startNs + toNs(cycle);
  }

  // What a peripheral had queued for later ends with a reset.
  dropAfter(cycle) {
    this.#queue = this.#queue.filter((each) => each.cycle <= cycle);
  }

  isSent(cycle) {
    return cycle <= this.#sentCycle;
  }

  async advanceTo(cycle) {
    const due = this.#queue.filter((each) => each.cycle <= cycle).sort((a, b) => a.cycle - b.cycle);
    this.#queue = this.#queue.filter((each) => each.cycle > cycle);
    const samples = [];
    let steps = [];
    const sendUntil = (end) => {
      const settle_ns = this.#delayUntil(end);
      if (steps.length || settle_ns) this.#write({ method: "gpio.sequence", params: { steps, settle_ns } });
      steps = [];
    };
    this.socket.cork();
    for (const { cycle: at, line, level, method, params, take } of due) {
      if (!method) steps.push([this.#delayUntil(at), line, level]);
      else sendUntil(at), take ? samples.push(this.call(method, params).then(take)) : this.#write({ method, params });
    }
    sendUntil(cycle);
    this.socket.uncork();
    await Promise.all(samples);
    const earlyMs = (this.pacedFromMs ?? -Infinity) + toNs(cycle) / 1e6 - performance.now();
    if (earlyMs > 1) await sleep(earlyMs);
  }

  // Takes a new lease if one is due, and says whether something outside has changed the board.
  async renew() {
    await nextTurn(); // lets a recall in
    const isGood = this.#sentCycle < this.leaseCycle && this.#unanswered < MOST_UNANSWERED;
    if (isGood && !this.#recalled && !this.lockstep) return false;
    const { until_ns: untilNs, time_ns: timeNs, epoch, buses, ahead } = await this.call("clock.lease");
    const changed = epoch !== this.#epoch;
    const [, ...sure] = buses[this.description.buses[this.busIndex]] ?? [];
    // In mid-frame a lease promises nothing, but what the last one did still holds.
    if (changed || sure.length || !ahead) this.sureAddresses = ahead && !this.lockstep ? sure : [];
    const leftCycles = untilNs > timeNs ? Math.ceil((untilNs - timeNs) / CYCLE_NS) : CPU_HZ / 1000;
    [this.#epoch, this.leaseCycle] = [epoch, this.#sentCycle + leftCycles];
    return changed;
  }

  async close() {
    await this.call("env.get"); // all that was sent has then been carried out
    this.socket.end();
  }

  // With an MCU named, a bus that the board file has on other lines is not the TWI's.
  #busOfTheTwi() {
    if (!this.mcu) return 0;
    const [{ sda, scl }] = this.mcu.i2c;
    const wiring = this.description.bus_lines.map(String);
    return wiring.includes(`${sda},${scl}`) ? wiring.indexOf(`${sda},${scl}`) : wiring.indexOf("");
  }

  #delayUntil(cycle) {
    const before = this.#sentCycle;
    this.#sentCycle = Math.max(before, cycle);
    return toNs(this.#sentCycle) - toNs(before);
  }

  #write(message) {
    this.#unanswered++;
    this.socket.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
  }

  #listen() {
    const lines = createInterface(this.socket);
    lines.on("line", (line) => {
      const { method, result, error } = JSON.parse(line);
      if (method || result?.until_ns !== undefined) this.#recalled = Boolean(method);
      if (method) return;
      const { resolve, reject } = this.#awaited.shift();
      error ? reject(new Error(error.message)) : resolve(result);
    });
    const lose = () => {
      const gone = new Error("the server has gone");
      this.call = () => Promise.reject(gone);
      this.#recalled = true;
      for (const { reject } of this.#awaited.splice(0)) reject(gone);
    };
    lines.on("close", lose).on("error", lose);
  }
}
