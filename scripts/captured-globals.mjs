// Stands in for these globals in the bundled OpenTelemetry code. They are taken at load, so that
// tracing never calls an app's fake timers, clock spies or seeded `Math.random`.
const { Date, Math, performance: clock, setTimeout: set, clearTimeout: clear } = globalThis;
const [dateNow, random] = [Date.now, Math.random];
const capturedClock = { now: clock.now.bind(clock), timeOrigin: clock.timeOrigin };

export {
  dateNow as 'Date.now',
  random as 'Math.random',
  capturedClock as performance,
  set as setTimeout,
  clear as clearTimeout,
};
