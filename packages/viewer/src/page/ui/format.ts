const UNITS = [
  [3_600_000, 'h'],
  [60_000, 'min'],
  [1000, 's'],
  [1, 'ms'],
] as const;

export function duration(ms: number, digits: number = 3): string {
  if (ms === 0) return '0';
  const [size, unit] = UNITS.find(([least]) => Math.abs(ms) >= least) ?? [0.001, 'µs'];
  return `${Number((ms / size).toPrecision(digits))} ${unit}`;
}

const numbers = new Intl.NumberFormat('en-US');
export const count = (amount: number): string => numbers.format(amount);

export const counted = (amount: number, noun: string): string =>
  `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`;

/** The local time of day, with the date unless that is today. */
export function clock(time: number): string {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = isToday ? '' : `${date.toLocaleDateString()} `;
  return day + date.toTimeString().slice(0, 8);
}

export const percent = (part: number): string => `${(part * 100).toFixed(3)}%`;
