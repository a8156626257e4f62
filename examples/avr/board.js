// The socket protocol, with edges queued by CPU cycle and sent in order of time.

import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";

export const CPU_HZ = 16e6;
const toNs = (cycle) => Math.floor(cycle * (1e9 / CPU_HZ));

export class Board {
  #edges = [];
  #sentCycle = 0;

  static async open({ NCPEMU_ADDRESS, NCPEMU_BOARD, NCPEMU_TOKEN, NCPEMU_UNTIL_NS, NCPEMU_PACE }) {
    if (!NCPEMU_BOARD) throw new Error("start it with: ncpemu run -- node bridge.js FIRMWARE.hex");
    const board = new Board();
    const [, host, port] = /^(?:tcp:\/\/)?\[?([^/]*?)\]?:(\d+)$/.exec(NCPEMU_ADDRESS) ?? [];
    board.socket = port ? connect(port, host) : connect(NCPEMU_ADDRESS.replace(/^unix:/, ""));
    await once(board.socket.setNoDelay(), "connect");
    board.replies = createInterface(board.socket)[Symbol.asyncIterator]();
    await board.call("hello", { token: NCPEMU_TOKEN });
    const { time_ns: startNs } = await board.call("clock.claim", { board: NCPEMU_BOARD });
    await board.call("board.attach", { board: NCPEMU_BOARD });
    board.description = await board.call("board.describe");
    board.lastCycle = ((NCPEMU_UNTIL_NS ?? Infinity) - startNs) / (1e9 / CPU_HZ);
    board.pacedFromMs = NCPEMU_PACE ? performance.now() : null;
    return board;
  }

  async call(method, params = {}) {
    this.socket.write(`${JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })}\n`);
    const { value, done } = await this.replies.next();
    if (done) throw new Error("the server has gone");
    const { result, error } = JSON.parse(value);
    if (error) throw new Error(error.message);
    return result;
  }

  // `cycle` may lie ahead: the TWI queues a whole byte as it begins.
  drive(cycle, line, level) {
    this.#edges.push({ cycle, line, level });
  }

  async advanceTo(cycle) {
    const due = this.#edges.filter((edge) => edge.cycle <= cycle).sort((a, b) => a.cycle - b.cycle);
    this.#edges = this.#edges.filter((edge) => edge.cycle > cycle);
    const delayUntil = (next) => {
      const before = this.#sentCycle;
      this.#sentCycle = Math.max(before, next);
      return toNs(this.#sentCycle) - toNs(before);
    };
    const steps = due.map((edge) => [delayUntil(edge.cycle), edge.line, edge.level]);
    await this.call("gpio.sequence", { steps, settle_ns: delayUntil(cycle) });
    const earlyMs = (this.pacedFromMs ?? -Infinity) + toNs(cycle) / 1e6 - performance.now();
    if (earlyMs > 1) await sleep(earlyMs);
  }
}
