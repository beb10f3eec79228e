import { shielded } from './host';
import type { Site } from './site';
import { className, dataProperty, isOpaque } from './properties';

const MAX_DEPTH = 3;
const MAX_ITEMS = 10;
const MAX_STRING_LENGTH = 100;
/** Past this no item is added, which keeps the text under Tempo's 2,048 bytes. */
const MAX_BYTES = 600;

const REDACTED = '[redacted]';
const SECRET =
  /passw|passphrase|secret|token|credential|authoriz|cookie|bearer|(api|access|private|signing|encryption)key|sessionid|cardnumber|creditcard|connectionstring/;
const SECRET_WORD = /^(pass|pwd|pw|auth|jwt|cvv|cvc|ssn|otp|pin|signature)$/;

export function isSecret(key: string): boolean {
  const words = key.split(/[^a-zA-Z]+|(?<=[a-z])(?=[A-Z])/).map((word) => word.toLowerCase());
  return SECRET.test(words.join('')) || words.some((word) => SECRET_WORD.test(word));
}

const cut = (text: string): string =>
  text.length > MAX_STRING_LENGTH ? `${text.slice(0, MAX_STRING_LENGTH)}…` : text;

/** At most this many bytes of UTF-8 hold the text as JSON. */
const bytesOf = (text: string): number => JSON.stringify(text).replace(/[^ -~]/g, '...').length + 1;

/** Copies values into plain data of bounded size. It runs no getter, trap or `toJSON`. */
class Sketch {
  private left = MAX_BYTES;
  private readonly path = new Set<object>();

  of(value: unknown): unknown {
    const sketch = typeof value === 'object' && value ? this.object(value) : this.leaf(value);
    this.left -= typeof sketch === 'string' ? bytesOf(sketch) : 6;
    return sketch;
  }

  entries(keys: readonly string[], read: (key: string, index: number) => unknown): object {
    const sketch = Object.create(null) as Record<string, unknown>;
    for (const [index, key] of keys.entries()) {
      if (index >= MAX_ITEMS || this.left <= 0) {
        sketch['…'] = `${keys.length - index} more`;
        break;
      }
      const name = cut(key);
      this.left -= bytesOf(name);
      sketch[name] = this.of(isSecret(name) ? REDACTED : read(key, index));
    }
    return sketch;
  }

  private leaf(value: unknown): unknown {
    switch (typeof value) {
      case 'string':
        // Before the cut, or a long password would lose the @ that marks it.
        return cut(value.slice(0, 10_000).replace(/\/\/[^/\s:]*:[^/\s]*@/g, `//${REDACTED}@`));
      case 'number':
        return Number.isFinite(value) ? value : String(value);
      case 'bigint':
        return cut(`${value}n`);
      case 'symbol':
        return cut(String(value));
      case 'undefined':
        return '[undefined]';
      case 'function': {
        const name = dataProperty(value, 'name');
        return typeof name === 'string' && name ? `[Function ${cut(name)}]` : '[Function]';
      }
      default:
        return value;
    }
  }

  private object(value: object): unknown {
    if (isOpaque(value)) return '[Proxy]';
    if (this.path.has(value)) return '[Circular]';
    const name = cut(className(value) ?? 'Object');
    this.path.add(value);
    try {
      return this.contents(value, name);
    } catch {
      return `[${name}]`;
    } finally {
      this.path.delete(value);
    }
  }

  private contents(value: object, name: string): unknown {
    if (ArrayBuffer.isView(value)) return `[${name}(${String(dataProperty(value, 'byteLength'))})]`;
    if (name === 'Date') return Date.prototype.toISOString.call(value);
    if (name === 'Map' || name === 'Set')
      return `[${name}(${String(dataProperty(value, 'size'))})]`;
    const message = name.endsWith('Error') && dataProperty(value, 'message');
    if (typeof message === 'string') return `[${name}: ${cut(message)}]`;
    if (this.path.size > MAX_DEPTH) return `[${name}]`;
    if (Array.isArray(value)) return this.items(value);
    const keys = Object.keys(value);
    if (keys.length === 0 && name !== 'Object') return `[${name}]`;
    return this.entries(keys, (key) => ownValue(value, key));
  }

  private items(array: unknown[]): unknown[] {
    const sketch: unknown[] = [];
    let previous: unknown;
    while (sketch.length < Math.min(array.length, MAX_ITEMS) && this.left > 0) {
      const item = ownValue(array, sketch.length);
      // Lists of headers and flags alternate names and values.
      const isName = typeof previous === 'string' && /^[\w-]{1,40}$/.test(previous);
      sketch.push(this.of(isName && isSecret(previous as string) ? REDACTED : item));
      previous = item;
    }
    if (array.length > sketch.length) sketch.push(`… ${array.length - sketch.length} more`);
    return sketch;
  }
}

function ownValue(target: object, key: PropertyKey): unknown {
  const property = Object.getOwnPropertyDescriptor(target, key);
  return property?.get ? '[Getter]' : property?.value;
}

/** JSON text of a sketch. `JSON.stringify` would call a `toJSON` that the app put on a prototype. */
function toText(sketch: unknown): string {
  if (Array.isArray(sketch)) return `[${sketch.map(toText).join(',')}]`;
  if (typeof sketch !== 'object' || sketch === null) return JSON.stringify(sketch);
  const pairs = Object.entries(sketch).map(([key, item]) => `${toText(key)}:${toText(item)}`);
  return `{${pairs.join(',')}}`;
}

export function describeValue(value: unknown): string {
  return toText(new Sketch().of(value));
}

/** A JSON object with each argument under its parameter's name, or else its position. */
export function describeArguments(
  { name, params }: Site,
  args: readonly unknown[],
): string | undefined {
  return shielded('recording arguments', () => {
    // What a setter is given goes by the setter's name.
    const isHidden = /(^|\.)set /.test(name) && isSecret(name);
    const keys = args.map((_, index) => params[index] ?? String(index));
    return toText(new Sketch().entries(keys, (_, index) => (isHidden ? REDACTED : args[index])));
  });
}

/** Text that `getToken()` returns is as secret as a property `token`. */
export function describeResult({ name }: Site, result: unknown): string {
  return describeValue(typeof result === 'string' && isSecret(name) ? REDACTED : result);
}
