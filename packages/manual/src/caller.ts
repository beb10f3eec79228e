const STACK_FRAME = /(?:^\s*at (?:.*? \()?|@)(.+?):(\d+):\d+\)?$/;

/** The place that called `entry`. It stands in for that of a function that nobody has parsed. */
export function callerOf(entry: (...args: never[]) => unknown): { file: string; line: number } {
  const holder: { stack?: unknown } = {};
  Error.captureStackTrace?.(holder, entry);
  const top = typeof holder.stack === 'string' ? holder.stack.split('\n')[1] : undefined;
  const [, file = '', line = 0] = STACK_FRAME.exec(top ?? '') ?? [];
  return { file: file.startsWith('file://') ? pathOf(file) : file, line: Number(line) };
}

function pathOf(url: string): string {
  try {
    return decodeURIComponent(url.replace(/^file:\/\/(\/(?=[A-Za-z]:))?/, ''));
  } catch {
    return url;
  }
}
