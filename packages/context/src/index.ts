export { bind, bindEmitter, isExplicit } from './bind';
export { bindPool, type BindPoolOptions } from './bind-pool';
export { bindQueue, type BindQueueOptions } from './bind-queue';
export { carryArguments } from './carry-arguments';
export { CallspanContextManager } from './context-manager';
export { bindListeners } from './listeners';
export {
  activateContext,
  activeContext,
  attachContext,
  carry,
  contextSwitch,
  runInContext,
  setDefaultContext,
} from './store';
