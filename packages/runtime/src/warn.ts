const warned = new Set<string>();
let write = (line: string): void => console.warn(line);

/** Node writes straight to stderr, so that a patched `console` or a worker thread loses nothing. */
export function setWarningWriter(writer: (line: string) => void): void {
  write = writer;
}

/** Shows control characters as escapes, so that text from outside cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(
    // oxlint-disable-next-line no-control-regex
    /[\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Hides the user name and password of each URL in `text`. */
export function redactUrls(text: string): string {
  return text.replace(/:\/\/[^/\s"']+@/g, '://REDACTED:REDACTED@');
}

/** Tells the user something, once for each `key`. Say what happened, where, and what to do. */
export function warnOnce(key: string, message: string): void {
  if (warned.has(key)) return;
  warned.add(key);
  try {
    write(`callspan: ${printable(redactUrls(message))}`);
  } catch {
    // A closed stderr is no reason to fail the app.
  }
}

export function messageOf(error: unknown): string {
  try {
    return error instanceof Error ? error.message || error.name : String(error);
  } catch {
    return 'unknown error';
  }
}

/** Reports a fault in `part` (ours, or a user's plug-in) in place of throwing it at the app. */
export function reportFault(part: string, error: unknown): void {
  warnOnce(
    `fault ${part}`,
    `${part} failed: ${messageOf(error)}. The app goes on, but its traces may be incomplete.`,
  );
}
