// JSON-RPC over a WebSocket that reconnects by itself.

const RETRY_MS = [250, 4000];

export class Link {
  #socket;
  #pending = [];
  #waitMs = RETRY_MS[0];

  constructor(handlers) {
    this.handlers = handlers;
    this.#connect();
  }

  call(method, params = {}) {
    if (this.#socket.readyState !== WebSocket.OPEN) {
      return Promise.reject(new Error("The server is not connected."));
    }
    this.#socket.send(JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }));
    return new Promise((resolve, reject) => this.#pending.push({ resolve, reject }));
  }

  #connect() {
    this.#socket = new WebSocket(new URL("ws", location.href.replace(/^http/, "ws")));
    this.#socket.onopen = () => {
      this.#waitMs = RETRY_MS[0];
      this.handlers.opened();
    };
    this.#socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.method === "event") return this.handlers.event(message.params);
      const { resolve, reject } = this.#pending.shift(); // replies come in order
      return message.error ? reject(new Error(message.error.message)) : resolve(message.result);
    };
    this.#socket.onclose = () => {
      for (const { reject } of this.#pending.splice(0)) reject(new Error("The server has gone."));
      this.handlers.closed();
      setTimeout(() => this.#connect(), this.#waitMs);
      this.#waitMs = Math.min(2 * this.#waitMs, RETRY_MS[1]);
    };
  }
}
