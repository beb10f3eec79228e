// Installs the load hooks where they can work, and says so once where they cannot.
import { nodeFlags } from '@callspan/patch';
import { hasSites, warnOnce } from '@callspan/runtime';
import { installLoadHooks, loadedAppFiles } from '@callspan/transform/hooks';
import { basename } from 'node:path';
import { setTimeout } from 'node:timers';
import { isMainThread } from 'node:worker_threads';
import { isInJestSandbox, onJest, warnOfJest } from './jest-warning';
import type { Settings } from './settings';

const PATIENCE_MS = 10_000;
const PRELOAD = 'Start the app with `node --require callspan/register`';
const PRELOAD_OWN =
  'Start the NodeSDK in a file of its own, and load that with `node --require` or `--import`.';

export function traceFunctions(
  { selection, transform, cache }: Settings,
  isAutomatic: boolean,
): void {
  // In Jest's sandbox there is no exit event, so this is asked again at shutdown.
  if (isInJestSandbox()) return void setTimeout(warnOfJest, PATIENCE_MS).unref();
  if (typeof __filename !== 'string' || basename(__filename) !== 'sdk.js') {
    return unlessTraced(
      "callspan is bundled with the app, where its load hooks see no file, so no function is traced. Add callspan's plugin for your bundler, such as callspan/esbuild.",
    );
  }
  const preloaded = isPreloaded();
  installLoadHooks(selection, transform, { beforeApp: isAutomatic && preloaded, cache, onJest });
  if (preloaded) {
    if (selection.include.length === 0 || !isMainThread) return;
    return unlessTraced(
      `no function has been traced. Check that CALLSPAN_INCLUDE (${selection.include.join()}) matches files, relative to ${selection.root}.`,
    );
  }
  const missed = loadedAppFiles();
  const file = missed[0] ?? (isAutomatic ? process.argv[1] : undefined);
  if (file) {
    const cure = isAutomatic ? `${PRELOAD} instead.` : PRELOAD_OWN;
    warnOnce(
      'late',
      `${file} was loaded before callspan, so its functions are not traced. ${cure}`,
    );
  } else if (!isAutomatic) {
    unlessTraced(
      `no function has been traced, because the app was loaded before callspan. ${PRELOAD_OWN}`,
    );
  }
}

function isPreloaded(): boolean {
  return !Reflect.get(process, 'mainModule') && /(^| )(-r|--require|--import)\b/.test(nodeFlags());
}

/** A build-time transform or `traced` may yet supply function spans, so this warning waits. */
function unlessTraced(message: string): void {
  const check = (): void => void (hasSites() || warnOnce('late', message));

  process.once('exit', check);
  setTimeout(check, PATIENCE_MS).unref();
}
