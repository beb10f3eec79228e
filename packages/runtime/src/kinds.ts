/** A kind of value that a setting takes. */
export interface Kind<T> {
  /** Completes "It takes …". */
  accepts: string;
  parse(text: string): unknown;
  isValid(value: unknown): value is T;
}

export const flag: Kind<boolean> = {
  accepts: 'true or false',
  parse: (text) => ({ true: true, false: false })[text.toLowerCase()],
  isValid: (value) => typeof value === 'boolean',
};

export function number(min: number, max: number = Infinity): Kind<number> {
  return {
    accepts: max === Infinity ? `a number of ${min} or more` : `a number from ${min} to ${max}`,
    parse: Number,
    isValid: (value): value is number => typeof value === 'number' && value >= min && value <= max,
  };
}

export function integer(min: number): Kind<number> {
  return {
    accepts: `a whole number of ${min} or more`,
    parse: Number,
    isValid: (value): value is number => Number.isInteger(value) && (value as number) >= min,
  };
}

export function oneOf<T extends string>(values: readonly T[]): Kind<T> {
  return {
    accepts: `one of ${values.join(', ')}`,
    parse: (text) => text.toLowerCase(),
    isValid: (value): value is T => values.includes(value as T),
  };
}
