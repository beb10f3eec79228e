import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const IN_API = /^.*[\\/]node_modules[\\/]@opentelemetry[\\/]api[\\/]/;

/** The version of the copy of the API that is calling. An injected SDK brings a copy of its own. */
export function callerApiVersion(): string | undefined {
  try {
    const folder = callingFiles()
      .map((file) => IN_API.exec(file.startsWith('file:') ? fileURLToPath(file) : file)?.[0])
      .find(Boolean);
    if (!folder) return undefined;
    return (JSON.parse(readFileSync(`${folder}package.json`, 'utf8')) as { version: string })
      .version;
  } catch {
    // The app is bundled, or has frozen `Error`. Most apps have one copy, whose version we know.
    return undefined;
  }
}

function callingFiles(): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.stackTraceLimit = 5;
  Error.prepareStackTrace = (_, calls) => calls.map((call) => call.getFileName() ?? '');
  try {
    return new Error().stack as unknown as string[];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

export function newerVersion(one: string, other: string = one): string {
  const minorOf = (version: string): number => Number(version.split('.')[1]);
  return minorOf(other) > minorOf(one) ? other : one;
}
