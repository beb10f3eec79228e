export { bind, bindEmitter, isExplicit } from './bind';
export { CallspanContextManager } from './context-manager';
export { bindListeners, type Listener } from './listeners';
export {
  activateContext,
  activeContext,
  attachContext,
  carry,
  runInContext,
  setDefaultContext,
} from './store';
