/** A pool as many apps have one. A waiting callback is called by whoever releases before it. */
module.exports = class Pool {
  #idle;
  #waiting = [];

  constructor(connections) {
    this.#idle = connections;
  }

  acquire(callback) {
    if (this.#idle.length > 0) callback(this.#idle.pop());
    else this.#waiting.push(callback);
  }

  release(connection) {
    if (this.#waiting.length > 0) this.#waiting.shift()(connection);
    else this.#idle.push(connection);
  }
};
