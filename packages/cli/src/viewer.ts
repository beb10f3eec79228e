import { messageOf } from '@callspan/runtime';
import type { TraceStore, Viewer } from '@callspan/viewer';
import type { Ending } from './app';
import { UsageError, type CommandLine, type Option } from './command';

const OTLP_PORT = 4318;

export const portOption: Option = {
  name: '--port',
  value: 'PORT',
  summary: `The viewer's port: ${OTLP_PORT} by default, 0 for any free one`,
};

export function loadViewer(): typeof import('@callspan/viewer') {
  return require('@callspan/viewer') as typeof import('@callspan/viewer');
}

/** Starts the viewer on the port that the command line names. */
export async function listen(
  line: CommandLine,
  store: TraceStore,
  notices: readonly string[] = [],
): Promise<Viewer> {
  const given = line.options.get('--port') ?? String(OTLP_PORT);
  const port = Number(given);
  if (!/^\d+$/.test(given) || port > 65_535)
    throw new UsageError(`--port takes a number from 0 to 65535, not "${given}".`);
  try {
    return await loadViewer().startViewer(store, port, notices);
  } catch (error) {
    const inUse = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const problem = inUse
      ? 'is in use, perhaps by a collector or another viewer'
      : `cannot be opened (${messageOf(error)})`;
    throw new Error(`Port ${port} ${problem}. Choose another with --port.`, { cause: error });
  }
}

/** Resolves at Ctrl-C. After that, signals have their usual effect again. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}

/** The viewer outlives an app that ends by itself. Ctrl-C ends both. */
export async function whileViewing(viewer: Viewer, runApp: () => Promise<Ending>): Promise<Ending> {
  let isStopped = false;
  const stopped = interrupted().then(() => (isStopped = true));
  console.error(`callspan: traces are at ${viewer.url}`);
  try {
    const ending = await runApp();
    if (!isStopped)
      console.error(`callspan: the app has ended. Its traces stay at ${viewer.url} until Ctrl-C.`);
    await stopped;
    return ending;
  } finally {
    await viewer.close();
  }
}
