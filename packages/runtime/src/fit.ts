// Backends count in bytes of UTF-8.
const ELLIPSIS = '...';
const FIRST_FRAME = '\n    at ';

/** How many code units of `text` fit in `maxBytes`, and how many bytes they take. */
function measure(text: string, maxBytes: number): { length: number; bytes: number } {
  let length = 0;
  let bytes = 0;
  while (length < text.length) {
    const code = text.codePointAt(length)!;
    const size = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    if (bytes + size > maxBytes) break;
    bytes += size;
    length += size === 4 ? 2 : 1;
  }
  return { length, bytes };
}

export function clipBytes(text: string, maxBytes: number): string {
  if (text.length * 3 <= maxBytes || measure(text, maxBytes).length === text.length) return text;
  return text.slice(0, measure(text, maxBytes - ELLIPSIS.length).length) + ELLIPSIS;
}

/** Joins an error's stack and those of its causes. Each has an equal share of what the short leave. */
export function fitStacks(stacks: readonly string[], maxBytes: number): string {
  const fitted = [...stacks];
  const shortestFirst = [...stacks.keys()].sort((a, b) => stacks[a]!.length - stacks[b]!.length);
  let left = maxBytes - (stacks.length - 1);
  shortestFirst.forEach((index, done) => {
    const stack = fitStack(stacks[index]!, Math.floor(left / (stacks.length - done)));
    left -= measure(stack, left).bytes;
    fitted[index] = stack;
  });
  return fitted.join('\n');
}

/** Keeps the start of the message and the innermost lines, so that neither crowds the other out. */
function fitStack(stack: string, maxBytes: number): string {
  if (measure(stack, maxBytes).length === stack.length) return stack;
  const at = stack.indexOf(FIRST_FRAME);
  if (at < 0) return clipBytes(stack, maxBytes);
  const lines = stack.slice(at);
  const message = clipBytes(stack.slice(0, at), maxBytes - measure(lines, maxBytes / 2).bytes);
  const room = maxBytes - measure(message, maxBytes).bytes;
  const { length } = measure(lines, room);
  if (length === lines.length) return message + lines;
  const whole = lines.lastIndexOf('\n', length);
  return message + (whole > 0 ? lines.slice(0, whole) : clipBytes(lines, room));
}
