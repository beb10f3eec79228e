export {
  activateContext,
  activeContext,
  attachContext,
  carry,
  CallspanContextManager,
  runInContext,
} from './context-manager';
