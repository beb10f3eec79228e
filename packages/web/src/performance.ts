// The build puts this in place of the global, which OpenTelemetry assumes and bare Hermes lacks.
const wallClock = Date.now;
const timeOrigin = wallClock();

export const performance: { timeOrigin: number; now(): number } = globalThis.performance ?? {
  timeOrigin,
  now: () => wallClock() - timeOrigin,
};
