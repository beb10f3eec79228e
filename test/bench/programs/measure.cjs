// @notrace-file
/** CPU time of the whole process, its other threads included, in microseconds. */
exports.cpu = () => {
  const { user, system } = process.cpuUsage();
  return user + system;
};

/** The runner reads this line. */
exports.report = (result) => console.log(JSON.stringify(result));

/** Lets timers, I/O and exports run. */
exports.pause = (ms = 0) => new Promise((done) => setTimeout(done, ms));

/** Waits while the other variants do a slice of their work. */
exports.turn = () => new Promise((go) => process.once('message', go).send('turn'));
