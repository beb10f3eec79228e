export interface HiddenField<Value> {
  get(target: unknown): Value | undefined;
  set(target: object, value: Value): void;
}

/** A subclass of this adds its private fields to `target`, in place of a new object. */
class Existing {
  constructor(target: object) {
    return target;
  }
}

/**
 * A private field for objects that are not ours. No reflection shows it, as with a WeakMap, but
 * short-lived objects such as requests leave the garbage collector no weak table to go through.
 */
export function hiddenField<Value>(): HiddenField<Value> {
  return class Field extends Existing {
    #value: Value | undefined;

    static get(target: unknown): Value | undefined {
      const isObject = typeof target === 'function' || (typeof target === 'object' && target);
      return isObject && #value in target ? target.#value : undefined;
    }

    static set(target: object, value: Value): void {
      (#value in target ? target : new Field(target)).#value = value;
    }
  };
}
