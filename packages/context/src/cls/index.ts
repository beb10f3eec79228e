import { contextProxy } from './context-proxy';
import { createLogger } from './logger';
import { ERROR_SYMBOL } from './namespace';
import { perRequest } from './per-request';
import { prefixDebug } from './prefix-debug';
import { createNamespace, destroyNamespace, getNamespace, reset } from './registry';

export type { Logger, LogProvider } from './logger';
export type { Namespace } from './namespace';
export type { PerRequest, PerRequestOptions, RequestAccessors } from './per-request';
export {
  contextProxy,
  createLogger,
  createNamespace,
  destroyNamespace,
  ERROR_SYMBOL,
  getNamespace,
  perRequest,
  prefixDebug,
  reset,
};

/** For code that began as `import cls from 'cls-hooked'`. */
export default {
  contextProxy,
  createLogger,
  createNamespace,
  destroyNamespace,
  ERROR_SYMBOL,
  getNamespace,
  perRequest,
  prefixDebug,
  reset,
};
