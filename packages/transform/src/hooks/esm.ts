import { nodeFlags, wrap } from '@callspan/patch';
import { reportFault } from '@callspan/runtime';
import { realpathSync } from 'node:fs';
import Module from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { isCallspan } from '../select';
import type { FileRewriter, HookSettings } from './file-rewriter';
import { rewriteLoaded } from './load-result';
import { hookLoaderReads, loaderReadsHere } from './loader-reads';
import { isInModulePackage } from './package-type';

export interface EsmHooks {
  /** Whether the hooks wait to hear that the app uses `import`. */
  readonly dormant: boolean;
  wake(): void;
  /** The settings have changed. */
  refresh(): void;
  /** A CommonJS file has run, and may have replaced what the hooks rest on. */
  recheck(): void;
}

/** Before these releases, `registerHooks` breaks CommonJS modules that are imported. */
function hasSoundSyncHooks(): boolean {
  const [major = 0, minor = 0, patch = 0] = process.versions.node.split('.').map(Number);
  const version = minor * 1000 + patch;
  const since: Record<number, number> = { 22: 22_003, 24: 11_001, 25: 1000 };
  return major > 25 || version >= (since[major] ?? Infinity);
}

/**
 * Hooks the loading of ES modules. Ours stay outermost, whoever registers later: then we always see
 * a compiler's output and its map, and never hand our code to a type checker.
 */
export function hookEsm(
  rewriter: () => FileRewriter,
  settings: () => HookSettings,
  beforeApp: boolean,
): EsmHooks {
  return hasSoundSyncHooks()
    ? hookInThread(rewriter)
    : hookInLoaderThread(rewriter, settings, beforeApp);
}

function hookInThread(rewriter: () => FileRewriter): EsmHooks {
  const hooks: Module.RegisterHooksOptions = {
    load(url, context, nextLoad) {
      const loaded = nextLoad(url, context);
      // A required file is rewritten later, when it is compiled, after any `require.extensions`.
      const isRequired = [...(context.conditions ?? [])].includes('require');
      return isRequired && loaded.format !== 'module'
        ? loaded
        : rewriteLoaded(rewriter(), url, loaded);
    },
  };
  const { registerHooks } = Module;
  let ours: Module.ModuleHooks | undefined;
  wrap<typeof registerHooks>(Module, 'registerHooks', () => (theirs) => {
    const registered = registerHooks(theirs);
    ours?.deregister();
    ours = registerHooks(hooks);
    return registered;
  });
  Module.syncBuiltinESMExports();
  // Any hook slows each `require`, so an app that uses nothing else goes without.
  return {
    get dormant() {
      return ours === undefined;
    },
    wake: () => void (ours ??= registerHooks(hooks)),
    refresh() {},
    recheck() {},
  };
}

/** The loader thread is costly, so it is started only if the app imports, and nothing else serves. */
function hookInLoaderThread(
  rewriter: () => FileRewriter,
  settings: () => HookSettings,
  beforeApp: boolean,
): EsmHooks {
  const { register } = Module;
  let dormant = true;
  let isRegistered = false;
  const registerOurs = (): void => {
    dormant = false;
    isRegistered = true;
    try {
      register(pathToFileURL(join(__dirname, 'transform-loader-thread.js')), { data: settings() });
    } catch (error) {
      reportFault('hooking the loading of ES modules', error);
    }
  };
  wrap<(...args: unknown[]) => void>(Module, 'register', (original) => (...args) => {
    original(...args);
    registerOurs();
  });
  // A file that ran before us may hold the `register` that we do not hear of.
  const seesReads =
    beforeApp && isOnlyPreload() && loaderReadsHere(nodeFlags())
      ? hookLoaderReads(rewriter, () => void (isRegistered || registerOurs()))
      : undefined;
  Module.syncBuiltinESMExports();
  const recheck = (): void => {
    if (!dormant && !isRegistered && !seesReads?.()) registerOurs();
  };
  return {
    get dormant() {
      return dormant;
    },
    wake() {
      dormant = false;
      recheck();
    },
    refresh: () => void (isRegistered && registerOurs()),
    recheck,
  };
}

function isOnlyPreload(): boolean {
  const imports = [...nodeFlags().matchAll(/--import[= ]+(\S+)/g)];
  return (
    imports.every(([, name]) => /callspan\W(dist\W)?register\b/.test(name!)) &&
    Object.keys(Module.createRequire(__filename).cache).every(isCallspan)
  );
}

/** Whether Node is going to start the app's entry with `require`. */
export function entryIsCommonJs(): boolean {
  const entry = process.argv[1];
  if (
    !isMainThread ||
    !entry ||
    /--import|loader|-type|(^| )(-[ep]|--eval|--print)\b/.test(nodeFlags())
  ) {
    return false;
  }
  try {
    const file = realpathSync(Module.createRequire(__filename).resolve(entry));
    return /\.[cm][jt]s$/.test(file) ? /\.c[jt]s$/.test(file) : !isInModulePackage(file);
  } catch {
    return false;
  }
}
